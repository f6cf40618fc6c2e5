//! The end of a solve: its status, the cause of a failure, and the report.

use std::borrow::Cow;

use reliab_core::{Reliable, meter};
use reliab_linalg::{Operator, Scalar};

use super::Certifier;
use crate::policy::at_rounding_floor;
use crate::{Cause, Certificate, Error, Report, Solution, Stage, Status, breakdown};

/// A tolerance that is suggested leaves this much room above the residual that was reached.
const HEADROOM: f64 = 2.0;

/// What a solve has learnt beside `x`.
#[derive(Debug, Default)]
pub(crate) struct Findings {
    pub(crate) stages: Vec<Stage>,
    /// That of the best iterate, once it has been measured.
    pub(crate) backward_error: Option<f64>,
    pub(crate) error_estimate: Option<f64>,
    /// The cause of a failure and its explanation, if there is proof of it.
    pub(crate) diagnosis: Option<(Cause, String)>,
    pub(crate) resumed: bool,
    /// The largest `‖z‖ / ‖A z‖` that the iteration has met, a lower bound on `‖A⁻¹‖`.
    pub(crate) inverse_norm: f64,
    /// The [rounding floor](Certifier::rounding_floor) of a best iterate that has not converged.
    floor: f64,
    warnings: Vec<String>,
}

impl Findings {
    pub(crate) fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

impl<T: Scalar> Certifier<'_, T> {
    /// Measures the best iterate for the report, and looks for what may have spoilt the solve.
    pub(crate) fn assess<A: Operator<T>>(&mut self, a: &Reliable<A>) -> Result<(), Error> {
        self.hear(a)?;
        if self.findings.backward_error.is_none() {
            if self.r_norm != self.best_norm || !self.converged() {
                // The history ends with the last iterate, which need not be the best.
                let history = std::mem::take(&mut self.log.residuals);
                self.recall(a);
                self.log.residuals = history;
                self.hear(a)?;
            }
            let scales = self.row_scales(a)?;
            self.findings.backward_error = scales.map(|rows| rows.backward_error(&self.r, 1.0));
        }
        if !self.converged() {
            if self.halted.is_none() {
                self.findings.floor = self.rounding_floor(a)?;
            }
            self.scrub(a);
        }
        Ok(())
    }

    /// [`assess`](Self::assess) and [`finish`](Self::finish), for a matrix that cannot be mended.
    pub(crate) fn conclude<A: Operator<T>>(
        mut self,
        a: &Reliable<A>,
        reason: Status,
    ) -> Result<Solution<T>, Error> {
        self.assess(a)?;
        Ok(self.finish(reason))
    }

    /// The best certified iterate and its report. The status is `Converged` exactly if that iterate
    /// meets the tolerance, and otherwise `reason`, or `Corrupted` if data was damaged beyond repair.
    pub fn finish(mut self, reason: Status) -> Solution<T> {
        if self.matrix.is_some() && self.space.any(self.best.mend().is_err()) {
            self.x.fill(T::zero());
            self.r_norm = self.b_norm;
            self.keep(None);
            self.halt(Status::Corrupted);
        }
        let status = match reason {
            _ if self.converged() => Status::Converged,
            _ if self.halted == Some(Status::Corrupted) => Status::Corrupted,
            Status::Converged => Status::Stagnated,
            other => other,
        };
        let shared = self.goal.checkpoint.as_ref().map(|file| file.is_shared());
        if shared
            .is_some_and(|shared| shared || status != Status::Converged || self.halted.is_some())
        {
            let best = self.best.unchecked().to_vec();
            self.save(&best);
        }
        self.warn_of_damage();
        self.warn_of_rows(status);
        let mut report = self.report(status);
        report.pool(&self.space);
        if let Some((cause, explanation)) = self.explain(&report) {
            (report.cause, report.explanation) = (cause, Some(explanation));
        }
        let digests = self.matrix.zip(self.b.sealed_digest()).zip(self.best.sealed_digest());
        let certificate = digests.map(|((matrix, rhs), x)| Certificate { matrix, rhs, x });
        let certificate = certificate.filter(|_| status != Status::Corrupted);
        Solution { x: self.best.into_unchecked(), report, certificate }
    }

    fn warn_of_damage(&mut self) {
        if self.matrix.is_some() && self.space.any(matches!(self.b.unchecked(), Cow::Owned(_))) {
            self.findings.warn(
                "the caller's b was damaged in memory and still is; the solve used a mended copy"
                    .into(),
            );
        }
    }

    fn warn_of_rows(&mut self, status: Status) {
        let bearable = self.bearable_backward_error();
        let error = self.findings.backward_error.filter(|&error| error > bearable);
        if let (Status::Converged, Some(error)) = (status, error) {
            self.findings.warn(format!(
                "x meets the tolerance and may still be far off: one row's residual is {error:.0e} \
                 of that row's own scale"
            ));
        }
    }

    fn report(&mut self, status: Status) -> Report {
        let mut tally = meter::read().since(self.log.first_tally);
        let breakdowns = breakdown::count().saturating_sub(self.log.first_breakdowns);
        tally.faults_detected = tally.faults_detected.saturating_sub(breakdowns);
        Report {
            status,
            cause: None,
            explanation: None,
            warnings: std::mem::take(&mut self.findings.warnings),
            relative_residual: self.relative(self.best_norm),
            backward_error: self.findings.backward_error,
            error_estimate: self.findings.error_estimate,
            resumed: self.findings.resumed,
            outer_iterations: self.outer_iterations(),
            inner_iterations: self.log.inner_iterations,
            residual_history: std::mem::take(&mut self.log.residuals),
            fault_history: std::mem::take(&mut self.log.faults),
            tally,
            breakdowns,
            memory: self.memory(),
            stages: std::mem::take(&mut self.findings.stages),
            setup_seconds: self.log.setup.as_secs_f64(),
            solve_seconds: self.log.started.elapsed().saturating_sub(self.log.setup).as_secs_f64(),
        }
    }

    /// Why the solve has not converged, and what to do about it.
    fn explain(&mut self, report: &Report) -> Option<(Option<Cause>, String)> {
        let faults = report.tally.faults_detected.max(report.tally.faults_injected);
        let (cause, words) = match (report.status, self.findings.diagnosis.take()) {
            (Status::Converged, _) => return None,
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
            _ if at_rounding_floor(self.best_norm, self.findings.floor, self.b_norm) => {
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
            _ if self.space.communicator().size() > 1 => (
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
