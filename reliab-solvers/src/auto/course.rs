//! The course of one solve: to the tolerance, and then on to an `x` that can be trusted or to the
//! cause of the failure.

use reliab_core::{Reliable, Vector};
use reliab_distributed::Share;
use reliab_linalg::{Operator, Scalar};

use super::correction::{Purpose, System};
use super::engine::Effort;
use super::singular::{null_basis, project_out};
use super::{Method, Solver};
use crate::{Certifier, Error, Status};

/// A solve of a copy aims at this share of the target, and may be repeated this often if rounding in
/// the given system takes up the rest, or a fault strikes the copy.
const AIM: f64 = 0.9;
const REPEATS: usize = 3;

/// The solvers of one matrix.
pub(super) struct Course<T: Scalar> {
    options: Solver,
    /// Whether the partition has been looked at.
    settled: bool,
    /// The matrix as it was given, but for any [`uniform_factor`] and any better partition.
    pub(super) given: System<T>,
    /// With the rows weighted for accuracy, once that has been needed.
    pub(super) weighted: Option<System<T>>,
}

impl<T: Scalar> Course<T> {
    pub(super) fn new(options: Solver) -> Self {
        Self { given: System::new(options.clone()), weighted: None, options, settled: false }
    }

    pub(super) fn options(&self) -> &Solver {
        &self.options
    }

    /// Drops what was built from the matrix's values.
    pub(super) fn forget_values(&mut self) {
        self.given.weigh(None);
        self.weighted = None;
    }

    /// Solves from the certifier's iterate.
    pub(super) fn run(
        &mut self,
        share: Share<'_, T>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Status, Error> {
        let (a, options) = (Reliable::from_ref(&share), self.options().clone());
        let null_space = null_basis(share, certifier)?;
        // With no target the iterations are simply to be run.
        let plain = options.as_published || certifier.target() == 0.0;
        if !options.as_published && !self.settled && share.border().is_some() {
            let moved = certifier.set_up_within_limits(|| self.given.repartition(share));
            if let (Err(_), Some(status)) = (&moved, certifier.halted()) {
                return Ok(status);
            }
            moved?;
            self.settled = true;
        }
        if !options.as_published
            && !self.given.is_scaled()
            && let Some(factor) = uniform_factor(share, options.method)
        {
            self.given.weigh(Some(Vector::from(vec![factor; certifier.x().len()])));
        }
        let status = if certifier.converged() {
            Status::Converged
        } else if plain {
            self.iterate(share, certifier)?
        } else {
            let inconsistent = self.solve_within_range(share, &null_space, certifier)?;
            inconsistent.map_or_else(|| self.iterate(share, certifier), Ok)?
        };
        if !plain && certifier.halted().is_none() {
            if certifier.converged() && options.method.is_fault_tolerant() {
                self.refine(share, certifier)?;
            } else if !certifier.converged() && status.is_stall() {
                self.examine_stall(share, certifier)?;
            }
        }
        if !null_space.is_empty() {
            certifier.recall(a);
            let space = certifier.space().clone();
            project_out(&null_space, certifier.x_mut(), &space);
            certifier.prefer(a);
        }
        if options.estimate_error && certifier.halted().is_none() {
            certifier.recall(a);
            if certifier.findings.diagnosis.is_none()
                && (certifier.converged() || status.is_stall())
            {
                self.estimate_error(share, certifier)?;
            }
        }
        Ok(status)
    }

    fn iterate(
        &mut self,
        a: Share<'_, T>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Status, Error> {
        if !self.given.is_copy() {
            return self.given.engine.iterate(a, Effort::FULL, certifier);
        }
        for _ in 0..REPEATS {
            let r = certifier.copy_residual()?;
            let reduction = AIM * (certifier.target() / certifier.residual_norm());
            let d =
                self.given.correct(a, (&r, reduction), (Purpose::Step, Effort::FULL), certifier)?;
            certifier.add(Reliable::from_ref(&a), &d.x);
            if certifier.converged() || certifier.halted().is_some() {
                return Ok(certifier.halted().unwrap_or(d.report.status));
            } else if self.given.discard_damage(&a.space()) {
                certifier.recall(Reliable::from_ref(&a));
            } else if !d.report.converged() {
                return Ok(d.report.status);
            }
        }
        Ok(Status::Stagnated)
    }
}

/// What the whole system must be multiplied by, if anything: −1 if CG is to solve it and its diagonal
/// is negative, and a power of two if its entries are so small that factors would underflow.
fn uniform_factor<T: Scalar>(a: Share<'_, T>, method: Method) -> Option<f64> {
    let least =
        if size_of::<T::Real>() == 4 { f32::MIN_POSITIVE.into() } else { f64::MIN_POSITIVE };
    let (block, tiny) = (a.block(), least / (T::EPSILON * T::EPSILON));
    let values =
        || (0..block.rows()).flat_map(|i| a.row_entries(i)).map(|entry| entry.1.magnitude());
    let negative =
        method.needs_definite() && (0..block.rows()).all(|i| block.get(i, i).widen().re < 0.0);
    let [positive, ordinary, nonzero] = a.space().largest(
        [!negative, values().any(|size| size > tiny), values().any(|size| size > 0.0)]
            .map(f64::from),
    );
    let size = if ordinary < nonzero { tiny.recip() } else { 1.0 };
    Some(if positive > 0.0 { size } else { -size }).filter(|&factor| factor != 1.0)
}
