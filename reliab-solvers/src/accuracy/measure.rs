//! The error of the present `x`, by the cheapest means that settles it.

use reliab_core::{Reliable, Vector};
use reliab_linalg::{Scalar, VectorOps};

use super::dominance::margins;
use super::probe::SAFETY;
use super::scale::{Depth, largest_share, moduli};
use super::{DIGIT, Effort, ErrorCheck, least_reduction};
use crate::certifier::Purpose;
use crate::{Error, Status};

/// Entries of `x` that are further apart than this are seldom each right on their own scale.
const NARROW: f64 = 1e-9;

/// A correction, and the residual of `x` before their sum was rounded.
pub(super) struct Move<T: Scalar> {
    pub(super) d: Vector<T>,
    pub(super) rest: Vector<T>,
    /// The [`Measurement::sample`] of the moved `x`.
    pub(super) sample: Option<Vector<T>>,
}

pub(super) struct Measurement<T: Scalar> {
    pub(super) r: Vector<T>,
    /// Those of the unknowns. They and `r` may be missing if `x` is an answer.
    pub(super) scales: Vector<f64>,
    /// As a share of those. It is `f64::MAX` if nothing is known.
    pub(super) error: f64,
    /// Whether that is within the accuracy by enough to rule out bad luck.
    pub(super) is_settled: bool,
    /// Whether the residual alone proves that it is not.
    pub(super) is_off: bool,
    /// The error plus the response to noise, from a probe that did not settle it. A correction knows nothing
    /// of the noise, so this less the correction is as good a sample of the new error.
    pub(super) sample: Option<Vector<T>>,
}

impl<T: Scalar> Measurement<T> {
    fn settled(r: Vector<T>, scales: Vector<f64>, error: f64) -> Self {
        Self { r, scales, error, is_settled: true, is_off: false, sample: None }
    }
}

impl<T: Scalar> ErrorCheck<'_, '_, T> {
    /// Measures `x` after its `last` move, if it has had one.
    pub(super) fn measure(
        &mut self,
        last: Option<&Move<T>>,
        accuracy: f64,
        depth: Depth,
    ) -> Result<Measurement<T>, Error> {
        let aim = accuracy / self.caution;
        let settles = |bound: f64, estimate: f64| SAFETY * bound <= accuracy || estimate <= aim;
        if self.known.margins.is_none() {
            self.known.margins = self.system.entries().map(margins).transpose()?;
        }
        let mut terms = None;
        if let Some(error) = self.judge_each_entry(&mut terms, &settles)? {
            return Ok(Measurement::settled(Vector::zeros(0), Vector::zeros(0), error));
        }
        // A residual that meets the tolerance has been computed precisely.
        let mut r = match self.certifier.converged() {
            true => self.copy_of(self.certifier.residual())?,
            false => self.residual_of(self.certifier.x(), self.certifier.b())?,
        };
        let mut bound = self.bound_by_x(&r, terms.as_deref());
        self.find_fields()?;
        let scales = self.scales(depth, None)?;
        let is_nonzero = |v: &[T]| v.iter().any(|&entry| entry != T::zero()).into();
        let [has_r, has_x] =
            self.certifier.space().largest([is_nonzero(&r), is_nonzero(self.certifier.x())]);
        if has_r == 0.0 && (has_x == 0.0 || self.system.entries().is_some()) {
            return Ok(Measurement::settled(r, scales, 0.0));
        } else if has_x == 0.0 {
            let known = Measurement::settled(r, scales, 1.0);
            return Ok(Measurement { is_settled: false, is_off: true, ..known });
        }
        let mut estimate = self.estimate(&r, &scales);
        bound = bound.min(self.bound_by_ones(&r, || self.range(scales.iter().copied())[0]));
        if !settles(bound, estimate) && terms.is_none() {
            terms = self.terms()?;
            bound = bound.min(self.bound_by_x(&r, terms.as_deref()));
        }
        if settles(bound, estimate) {
            return Ok(Measurement::settled(r, scales, bound.min(estimate)));
        }

        let scales = self.widened(scales, depth, terms)?;
        let norm = self.row_norm(&scales)?;
        norm.keep_range(&mut r);
        let least = norm.least_error(&r);
        let rest = last.map_or(&r, |last| &last.rest);
        (bound, estimate) = (
            bound.min(self.bound_by_ones(&r, || self.range(scales.iter().copied())[0])),
            self.estimate(rest, &scales),
        );
        if let Some(sample) = last.and_then(|it| it.sample.as_ref()) {
            let share = largest_share(self.certifier.space(), moduli(sample), &scales);
            estimate = estimate.min(SAFETY * share);
        }
        // A correction on an older response is cheaper, unless it has to gain more than a probe does.
        let is_stale = !self.is_probed && estimate * self.probe_reduction() > aim;
        let mut level = None;
        if is_stale
            && least <= accuracy
            && !settles(bound, estimate)
            && self.null_vector().is_none()
        {
            level = self.probe(rest, &scales, norm)?;
            let by_sample = level.map_or(f64::MAX, |level| level * self.gain(&scales));
            estimate = by_sample.min(self.estimate(rest, &scales));
        }
        let moved =
            last.map_or(0.0, |it| largest_share(self.certifier.space(), moduli(&it.d), &scales));
        estimate = (estimate + T::EPSILON * moved).max(least);
        let (error, is_settled) = (bound.min(estimate), settles(bound, estimate));
        let mut sample = None;
        if let Some((level, response)) =
            level.zip(self.known.response.as_ref()).filter(|_| !is_settled)
        {
            Reliable::from_mut(&mut sample.insert(self.zeros()?)[..])
                .convert(Reliable::from_ref(&response.sizes[..]), level);
        }
        Ok(Measurement { r, scales, error, is_settled, is_off: least > accuracy, sample })
    }

    /// The least and the largest of the `sizes`, on all ranks.
    fn range(&self, sizes: impl Iterator<Item = f64>) -> [f64; 2] {
        let widen = |[least, most]: [f64; 2], size: f64| {
            [if size < least { size } else { least }, if size > most { size } else { most }]
        };
        let [least, most] = sizes.fold([f64::MAX, 0.0], widen);
        let [minus_least, most] = self.certifier.space().largest([-least, most]);
        [-minus_least, most]
    }

    /// The error as a share of each entry of a converged `x`, if that `settles` it. No field is smaller than
    /// its entries, and the fields take several passes over A to find. It may leave the `terms` `|A||x|`.
    fn judge_each_entry(
        &mut self,
        terms: &mut Option<Vector<f64>>,
        settles: &dyn Fn(f64, f64) -> bool,
    ) -> Result<Option<f64>, Error> {
        if !self.certifier.converged() || self.system.entries().is_none() {
            return Ok(None);
        }
        let (x, r): (&[T], &[T]) = (self.certifier.x(), self.certifier.residual());
        let [least, most] = self.range(moduli(x));
        let is_regular = self.null_space.right.is_empty() && self.null_vector().is_none();
        let by_response = |this: &Self| match &this.known.response {
            Some(it) if is_regular && least > 0.0 => {
                it.gain_on(this.certifier.space(), moduli(this.certifier.x()))
                    * it.norm.of(this.certifier.residual())
            }
            _ => f64::MAX,
        };
        let (mut bound, mut estimate) = (self.bound_by_ones(r, || least), f64::MAX);
        if !settles(bound, estimate) {
            estimate = by_response(self);
        }
        if !settles(bound, estimate) && self.known.fields.is_none() {
            *terms = self.terms()?;
            bound = self.bound_by_x(r, terms.as_deref());
        }
        // With complete factors, the response to noise costs less than the fields.
        let may_probe = is_regular
            && self.system.is_direct()
            && self.known.response.is_none()
            && least > NARROW * most;
        if let Some(terms) = terms.as_ref().filter(|_| may_probe && !settles(bound, estimate)) {
            let mut scales = self.zeros()?;
            scales.copy_from_slice(terms);
            let (r, norm) = (self.copy_of(r)?, self.norm_of_rows(scales)?);
            self.respond(&r, norm, Effort::ONCE)?;
            estimate = by_response(self);
        }
        Ok(settles(bound, estimate).then(|| bound.min(estimate)))
    }

    /// Replaces the estimate by `‖e‖∞ / ‖x + e‖∞`, for a solution of `A e = b − A x`.
    pub(crate) fn estimate_closely(&mut self, status: Status) -> Result<(), Error> {
        let certifier = &*self.certifier;
        let is_open = status.is_stall() && certifier.findings.diagnosis.is_none();
        if certifier.monitor.halted.is_some() || !(certifier.converged() || is_open) {
            return Ok(());
        }
        self.system.matrix().return_to_best(self.certifier);
        self.find_fields()?;
        let norm = self.row_norm(&self.full_scales(Depth::Rounding)?)?;
        let mut rest = self.residual_of(self.certifier.x(), self.certifier.b())?;
        let goal = DIGIT * least_reduction::<T>() * norm.of(&rest);
        let effort = if self.null_vector().is_some() { self.brief() } else { Effort::FULL };
        let (e, left) = self.reduce(&mut rest, (&norm, goal), Purpose::Measure, effort)?;
        let sums = e.iter().zip(self.certifier.x().iter()).map(|(e, x)| (*e + **x).magnitude());
        let sizes = [moduli(&e).fold(0.0, f64::max), sums.fold(0.0, f64::max)];
        let [size, whole] = self.certifier.space().largest(sizes);
        let (estimate, findings) =
            (size / whole.max(f64::MIN_POSITIVE), &mut self.certifier.findings);
        // It must not acquit x: a field that is wrong may be too small to show in this norm.
        let acquits = !findings.is_accurate() && findings.accuracy.is_some_and(|it| estimate <= it);
        if left <= DIGIT * goal && !acquits {
            findings.error_estimate = Some(estimate.min(f64::MAX));
        }
        Ok(())
    }
}
