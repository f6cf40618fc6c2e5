//! How a job ended, over all its right-hand sides.

use std::collections::BTreeSet;

use reliab::solvers::Report;

use super::system::Summary;

pub struct Answer {
    pub summary: Summary,
    /// One for each right-hand side, or none if damage spoilt every attempt.
    pub columns: Vec<Report>,
    pub attempts: usize,
}

impl Answer {
    pub fn converged(&self) -> bool {
        !self.columns.is_empty() && self.columns.iter().all(Report::converged)
    }

    /// The report of the worst column, with the highest errors and the total costs of all.
    pub fn overall(&self) -> Option<Report> {
        let worse = |a: &&Report, b: &&Report| {
            let residuals = a.relative_residual.total_cmp(&b.relative_residual);
            b.converged().cmp(&a.converged()).then(residuals)
        };
        let all = || self.columns.iter();
        let mut report = all().rev().max_by(worse)?.clone();
        report.backward_error = all().filter_map(|it| it.backward_error).reduce(f64::max);
        report.error_estimate = all().filter_map(|it| it.error_estimate).reduce(f64::max);
        report.resumed = all().any(|it| it.resumed);
        report.tally = all().fold(Default::default(), |sum, it| sum + it.tally);
        report.breakdowns = all().map(|it| it.breakdowns).sum();
        let cores = BTreeSet::from_iter(all().flat_map(|it| it.suspect_cores.iter().copied()));
        report.suspect_cores = Vec::from_iter(cores);
        report.setup_seconds = all().map(|it| it.setup_seconds).sum();
        report.solve_seconds = all().map(|it| it.solve_seconds).sum();
        report.warnings = self.warnings();
        Some(report)
    }

    /// A warning names its column unless all have it.
    fn warnings(&self) -> Vec<String> {
        let is_common = |text: &&String| self.columns.iter().all(|it| it.warnings.contains(text));
        let first = self.columns.iter().take(1).flat_map(|it| &it.warnings);
        let common = Vec::from_iter(first.filter(is_common).cloned());
        let mut warnings = [&self.summary.remarks.warnings[..], &common].concat();
        for (number, column) in (1..).zip(&self.columns) {
            let own = column.warnings.iter().filter(|text| !common.contains(text));
            warnings.extend(own.map(|text| format!("column {number}: {text}")));
        }
        if self.attempts > 1 {
            warnings.push(format!(
                "this is the result of attempt {}: damaged data, a crash or a passing error ended \
                 each earlier one, so the machine may be faulty",
                self.attempts
            ));
        }
        warnings
    }
}
