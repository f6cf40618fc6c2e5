//! A progress bar on standard error, shown only on a terminal.

use std::cell::Cell;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use reliab::linalg::Activity;
use reliab::solvers::Progress;

const LENGTH: u64 = 1000;
const REDRAW: Duration = Duration::from_millis(100);

/// It fills with the digits of the residual that have been gained, names what is being done, and
/// goes when it is dropped.
pub struct Bar {
    bar: ProgressBar,
    digits: f64,
    last: Cell<Option<Progress>>,
    /// The activity that was last drawn, and when.
    drawn: Cell<(&'static str, Instant)>,
}

impl Bar {
    pub fn new(stage: &'static str, rtol: f64, shown: bool) -> Self {
        let style = ProgressStyle::with_template("{bar:24} {elapsed:>3} {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = if shown { ProgressBar::new(LENGTH) } else { ProgressBar::hidden() };
        let bar = bar.with_style(style).with_finish(ProgressFinish::AndClear);
        bar.set_message(stage);
        Self {
            bar,
            digits: rtol.clamp(f64::EPSILON, 0.1).log10(),
            last: Cell::new(None),
            drawn: Cell::new((stage, Instant::now())),
        }
    }

    /// Shows the end of an outer iteration.
    pub fn show(&self, progress: &Progress) {
        self.last.set(Some(*progress));
        self.draw(None);
    }

    /// Shows what this thread is busy with. It may be called at any rate.
    pub fn tick(&self) {
        let (Some(activity), (name, drawn)) = (Activity::current(), self.drawn.get()) else {
            return;
        };
        if activity.name != name || drawn.elapsed() >= REDRAW {
            self.drawn.set((activity.name, Instant::now()));
            self.draw(Some(activity));
        }
    }

    fn draw(&self, activity: Option<Activity>) {
        if self.bar.is_hidden() {
            return;
        }
        let last = self.last.get();
        let parts = [activity.map(|it| it.to_string()), last.map(|it| it.to_string())];
        self.bar.set_message(Vec::from_iter(parts.into_iter().flatten()).join("; "));
        let gained = last.map_or(0.0, |it| it.relative_residual.log10() / self.digits);
        self.bar.set_position((gained.clamp(0.0, 1.0) * LENGTH as f64) as u64);
    }
}
