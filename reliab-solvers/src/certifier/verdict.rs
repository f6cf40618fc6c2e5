//! The end of a solve: its status, the cause of a failure, and the report.

use std::borrow::Cow;

use reliab_core::{Reliable, Vector};
use reliab_linalg::{Operator, Scalar};

use super::Certifier;
use crate::policy::at_rounding_floor;
use crate::{Cause, Certificate, Error, Report, Solution, Stage, Status};

/// A tolerance that is suggested leaves this much room above the residual that was reached.
const HEADROOM: f64 = 2.0;

/// What a solve asks of `x` beside its residual, and what it has learnt.
#[derive(Debug, Default)]
pub(crate) struct Findings {
    /// The error that is allowed, unless the residual alone counts.
    pub(crate) accuracy: Option<f64>,
    pub(crate) named_tolerance: bool,
    pub(crate) stages: Vec<Stage>,
    /// Those of the best iterate, once they have been measured.
    pub(crate) backward_error: Option<f64>,
    pub(crate) error_estimate: Option<f64>,
    /// The cause of a failure and its explanation, if there is proof of it.
    pub(crate) diagnosis: Option<(Cause, String)>,
    pub(crate) resumed: bool,
    /// The [rounding floor](Certifier::rounding_floor) of a best iterate that has not converged.
    pub(super) floor: f64,
}

impl Findings {
    /// Whether the error has been measured, and is within the accuracy.
    pub(crate) fn is_accurate(&self) -> bool {
        self.accuracy.zip(self.error_estimate).is_some_and(|(allowed, error)| error <= allowed)
    }
}

impl<T: Scalar> Certifier<'_, T> {
    /// `|A||x| + |b|` for the current iterate, if the operator can give it.
    fn terms<A: Operator<T>>(&self, a: &Reliable<A>) -> Result<Option<Vector<f64>>, Error> {
        let mut terms = self.agree(|| Ok(Vector::try_zeros(self.x().len())?))?;
        let known = a.absolute_product(self.x(), &mut terms);
        terms.iter_mut().zip(&**self.b()).for_each(|(sum, b)| *sum += b.magnitude());
        Ok(known.then_some(terms))
    }

    /// `ε ‖|A||x| + |b|‖`. Rounding the current iterate alone leaves about a tenth of this residual.
    pub(crate) fn rounding_floor<A: Operator<T>>(&self, a: &Reliable<A>) -> Result<f64, Error> {
        let norm = |terms: Vector<f64>| *self.space().norm(Reliable::from_ref(&terms[..]));
        Ok(self.terms(a)?.map_or(0.0, |terms| T::EPSILON * norm(terms)))
    }

    /// Makes the best iterate the current one, and leaves the history to end with the last.
    pub(crate) fn return_to_best<A: Operator<T>>(&mut self, a: &Reliable<A>) {
        if self.residual_norm() != self.best_norm() || !self.converged() {
            let last = self.outer_iterations();
            let entry = self.monitor.log.residuals[last];
            self.recall(a);
            self.monitor.log.residuals[last] = entry;
        }
    }

    /// Measures the best iterate for the report, and looks for what may have spoilt the solve.
    pub(crate) fn assess<A: Operator<T>>(&mut self, a: &Reliable<A>) -> Result<(), Error> {
        self.monitor.check_operator(a)?;
        self.return_to_best(a);
        self.inspect_after_failure(a);
        self.monitor.check_operator(a)?;
        // Oettli and Prager, *Compatibility of approximate solution of linear equations with given
        // error bounds* (1964). `max` passes over the NaN of a row with no terms.
        self.findings.backward_error = self.terms(a)?.map(|terms| {
            let rows = self.residual().iter().zip(terms.iter());
            let largest = rows.map(|(r, terms)| T::magnitude(**r) / terms).fold(0.0, f64::max);
            self.space().largest([largest.min(1.0)])[0]
        });
        if !self.has_answer() {
            if self.monitor.halted.is_none() {
                self.findings.floor = self.rounding_floor(a)?;
            }
            self.scrub(a);
        }
        Ok(())
    }

    /// Whether the best iterate meets both the tolerance and the accuracy.
    pub(crate) fn has_answer(&self) -> bool {
        self.converged() && (self.findings.accuracy.is_none() || self.findings.is_accurate())
    }

    /// The best certified iterate and its report. The status is `Converged` exactly if that iterate
    /// meets the tolerance, and otherwise `reason`, or `Corrupted` if data was damaged beyond repair.
    pub fn finish(mut self, reason: Status) -> Solution<T> {
        let (it, space) = (&mut self.iterate, self.monitor.space.clone());
        if it.matrix.is_some() && space.any(it.best.mend().is_err()) {
            it.x.fill(T::zero());
            it.r_norm = it.b_norm;
            it.keep(&space, None);
            (self.monitor.halted, self.findings.error_estimate) = (Some(Status::Corrupted), None);
        }
        let status = match (reason, self.monitor.halted) {
            _ if self.has_answer() => Status::Converged,
            (_, Some(Status::Corrupted)) => Status::Corrupted,
            (Status::Converged, halted) => halted.unwrap_or(Status::Stagnated),
            (other, _) => other,
        };
        let unfinished = status != Status::Converged || self.monitor.halted.is_some();
        let checkpoint = self.monitor.watchers.checkpoint.as_ref();
        if checkpoint.is_some_and(|file| file.is_shared() || unfinished) {
            self.monitor.save(self.iterate.best.unchecked());
        }
        let it = &self.iterate;
        if it.matrix.is_some() && space.any(matches!(it.b.unchecked(), Cow::Owned(_))) {
            self.monitor.warn(
                "the caller's b was damaged in memory and still is; the solve used a mended copy"
                    .into(),
            );
        }
        let mut report = self.report(status);
        report.pool(&space);
        if let Some((cause, explanation)) = self.explain(&report) {
            (report.cause, report.explanation) = (cause, Some(explanation));
        }
        let it = self.iterate;
        let digests = it.matrix.zip(it.b.sealed_digest()).zip(it.best.sealed_digest());
        let certificate = digests.map(|((matrix, rhs), x)| Certificate { matrix, rhs, x });
        let certificate = certificate.filter(|_| status != Status::Corrupted);
        Solution { x: it.best.into_unchecked(), report, certificate }
    }

    fn report(&mut self, status: Status) -> Report {
        let Self { iterate: it, monitor, findings, hardware, .. } = self;
        let ((tally, breakdowns), [setup_seconds, solve_seconds]) =
            (monitor.tally(), monitor.seconds());
        let error = findings.error_estimate.or(findings.accuracy.map(|_| 1.0));
        let seals = it.matrix.map(|_| it.b.overhead_bytes() + it.best.overhead_bytes());
        Report {
            status,
            cause: None,
            explanation: None,
            warnings: std::mem::take(&mut monitor.warnings),
            relative_residual: it.relative(it.best_norm),
            backward_error: findings.backward_error,
            accuracy: findings.accuracy,
            error_estimate: error.map(|error| error.clamp(T::EPSILON, 1.0)),
            resumed: findings.resumed,
            outer_iterations: monitor.iterations(),
            inner_iterations: monitor.log.inner_iterations,
            residual_history: std::mem::take(&mut monitor.log.residuals),
            fault_history: std::mem::take(&mut monitor.log.faults),
            tally,
            breakdowns,
            suspect_cores: std::mem::take(&mut hardware.suspect_cores),
            memory: monitor.memory(it.x.len() * size_of::<T>(), seals),
            stages: std::mem::take(&mut findings.stages),
            setup_seconds,
            solve_seconds,
        }
    }

    /// Why the solve has not converged, and what to do about it.
    fn explain(&mut self, report: &Report) -> Option<(Option<Cause>, String)> {
        let faults = report.tally.faults_detected.max(report.tally.faults_injected);
        let (norm, floor) = (self.best_norm(), self.findings.floor);
        let is_rounded = at_rounding_floor(norm, floor, self.b_norm())
            || (norm <= floor && self.findings.is_accurate());
        let (cause, words) = match (report.status, self.findings.diagnosis.take()) {
            (Status::Converged, _) => return None,
            _ if self.hardware.is_disputed => (
                Some(Cause::Faults),
                "a core computes wrongly, and could not be avoided: solve on other cores",
            ),
            (Status::Corrupted, _) => (
                Some(Cause::Faults),
                "A, b or x was damaged in memory beyond repair: load the data and solve again",
            ),
            (_, Some((cause, words))) => return Some((Some(cause), words)),
            (Status::Stopped, _) => (None, "the solve was asked to stop"),
            (Status::TimeLimit, _) => (None, "the time ran out: allow more"),
            (Status::Indefinite, _) => {
                (None, "the matrix is not positive definite, as CG needs: use ft-gmres")
            }
            (Status::NotSymmetric, _) if T::COMPLEX => {
                (None, "the matrix is not Hermitian, as CG needs: use ft-gmres")
            }
            (Status::NotSymmetric, _) => {
                (None, "the matrix is not symmetric, as CG needs: use ft-gmres")
            }
            _ if is_rounded && !self.converged() => {
                let within_reach = round_up(HEADROOM * report.relative_residual);
                let words = format!(
                    "rounding allows no smaller residual: ask for a tolerance of \
                     {within_reach:.0e} or more"
                );
                return Some((Some(Cause::Rounding), words));
            }
            _ if faults > 0 => (
                Some(Cause::Faults),
                "faults spoilt too many inner solves: take fewer steps in each, or allow more \
                 iterations",
            ),
            (Status::RankDeficient, _) => (
                Some(Cause::Singular),
                "the matrix seems singular: look for a missing boundary condition or constraint",
            ),
            (Status::IterationLimit, _) => (
                Some(Cause::WeakPreconditioner),
                "the iterations ran out: allow more, or use a stronger preconditioner",
            ),
            _ if self.space().communicator().size() > 1 => (
                Some(Cause::WeakPreconditioner),
                "the ranks' preconditioners are too weak: try a larger overlap",
            ),
            _ => (
                Some(Cause::WeakPreconditioner),
                "the preconditioner is too weak: use a stronger one, or allow it more memory",
            ),
        };
        Some((cause, words.to_owned()))
    }
}

/// To one significant digit.
fn round_up(value: f64) -> f64 {
    let unit = 10_f64.powf(value.max(f64::MIN_POSITIVE).log10().floor());
    (value / unit).ceil() * unit
}
