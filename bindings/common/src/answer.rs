//! A solution, sealed until it is handed out.

use reliab_core::protect::{Attempt, persist};
use reliab_core::{Protected, Vector};
use reliab_linalg::Scalar;
use reliab_solvers::{Certificate, Report, Status};

/// The x of one right-hand side, and its report.
pub struct Answer<T: Scalar> {
    pub(crate) x: Protected<Vector<T>>,
    pub(crate) certificate: Option<Certificate>,
    /// It is final once x has been [handed out](Self::hand_out).
    pub report: Report,
}

impl<T: Scalar> Answer<T> {
    /// The number of entries in x.
    pub fn rows(&self) -> usize {
        self.x.unchecked().len()
    }

    /// Writes the bytes of x to `place`, and reads them back. If they cannot be made those of the
    /// certificate, the status becomes `Corrupted`.
    pub fn hand_out(&mut self, place: &mut [u8]) {
        let is_certified = persist(|| {
            place.copy_from_slice(bytemuck::cast_slice(self.x.unchecked()));
            if !self.x.differs_from(place) {
                return Attempt::Stands(true);
            }
            if self.x.mend().is_err() {
                return Attempt::Stands(false);
            }
            count_repairs(&mut self.report, 1);
            Attempt::Spoilt
        });
        if is_certified != Ok(true) {
            place.fill(0);
            condemn(&mut self.report);
        }
    }
}

/// The index of the worst report: a corrupted one, or else one that has not converged, and of
/// those that with the largest residual.
pub fn worst<'a>(reports: impl IntoIterator<Item = &'a Report>) -> usize {
    let rank = |report: &Report| (report.status == Status::Corrupted, !report.converged());
    let worst = reports.into_iter().enumerate().max_by(|(_, a), (_, b)| {
        rank(a).cmp(&rank(b)).then(a.relative_residual.total_cmp(&b.relative_residual))
    });
    worst.map_or(0, |(index, _)| index)
}

pub(crate) fn count_repairs(report: &mut Report, repairs: u64) {
    report.tally.repairs += repairs;
    report.tally.faults_detected += repairs;
}

/// Withdraws what the report says of x.
pub(crate) fn condemn(report: &mut Report) {
    (report.status, report.cause) = (Status::Corrupted, Some(reliab_solvers::Cause::Faults));
    (report.relative_residual, report.backward_error, report.error_estimate) =
        (f64::NAN, None, None);
    report.explanation = Some(crate::Error::Corrupted.to_string());
}

/// Makes `report` cover the attempt before it as well.
pub(crate) fn prepend(earlier: Report, report: &mut Report) {
    for stage in &mut report.stages {
        stage.first_iteration += earlier.outer_iterations;
    }
    report.stages.splice(..0, earlier.stages);
    let before = earlier.residual_history.into_iter().take(earlier.outer_iterations);
    report.residual_history.splice(..0, before);
    report.outer_iterations += earlier.outer_iterations;
    report.inner_iterations += earlier.inner_iterations;
    report.setup_seconds += earlier.setup_seconds;
    report.solve_seconds += earlier.solve_seconds;
    report.resumed |= earlier.resumed;
    report.tally = report.tally + earlier.tally;
    count_repairs(report, 1);
}
