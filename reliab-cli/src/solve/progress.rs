//! A progress bar on standard error, shown only on a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use reliab::solvers::Progress;

const LENGTH: u64 = 1000;

/// It fills with the digits of the residual that have been gained, and goes when it is dropped.
pub struct Bar {
    bar: ProgressBar,
    digits: f64,
}

impl Bar {
    pub fn new(rtol: f64, shown: bool) -> Self {
        let style = ProgressStyle::with_template("{bar:24} {elapsed:>3} {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = if shown { ProgressBar::new(LENGTH) } else { ProgressBar::hidden() };
        let bar = bar.with_style(style).with_finish(ProgressFinish::AndClear);
        bar.set_message("setting up");
        Self { bar, digits: rtol.clamp(f64::EPSILON, 0.1).log10() }
    }

    pub fn show(&self, progress: &Progress) {
        if self.bar.is_hidden() {
            return;
        }
        let Progress { outer_iterations, relative_residual, faults_injected, .. } = progress;
        self.bar.set_position(
            ((relative_residual.log10() / self.digits).clamp(0.0, 1.0) * LENGTH as f64) as u64,
        );
        self.bar.set_message(format!(
            "outer {outer_iterations}, residual {relative_residual:.1e}, {faults_injected} faults"
        ));
    }
}
