//! The least work that an elimination will take, so that factors past their budget are given up early.

/// The rows are taken in this many stretches.
const STRETCHES: usize = 50;

/// A mesh's work rises for a few stretches at each separator. A longer rise is a trend.
const TREND: usize = 6;

pub(super) struct Forecast {
    rows: usize,
    stretch: usize,
    /// The work until the end of the last stretch, and that of the last few, the newest first.
    before: f64,
    recent: [f64; TREND],
}

impl Forecast {
    pub(super) fn new(rows: usize) -> Self {
        Self { rows, stretch: rows / STRETCHES + 1, before: 0.0, recent: [0.0; TREND] }
    }

    /// For all the rows, if those up to row `i` have taken this `work`. Rows grow dearer as they fill in, so
    /// the rest cost at least half as much as the last stretch did, or follow its trend.
    pub(super) fn least(&mut self, i: usize, work: f64) -> f64 {
        if !(i + 1).is_multiple_of(self.stretch) {
            return work;
        }
        self.recent.rotate_right(1);
        self.recent[0] = work - std::mem::replace(&mut self.before, work);
        let rise = self.recent.windows(2).map(|pair| pair[0] - pair[1]).fold(f64::MAX, f64::min);
        let left = ((self.rows - 1 - i) / self.stretch) as f64;
        let mean =
            if rise > 0.0 { self.recent[0] + rise * left / 2.0 } else { self.recent[0] / 2.0 };
        work + left * mean
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The work in all, and that which has been done when the forecast first passes so many `times` that.
    fn run(work_of_row: impl Fn(usize) -> usize, times: f64) -> (f64, Option<f64>) {
        let (all, mut work) = ((0..999).map(&work_of_row).sum::<usize>() as f64, 0.0);
        let mut forecast = Forecast::new(999);
        let passes = |i: usize| {
            work += work_of_row(i) as f64;
            (forecast.least(i, work) > times * all).then_some(work)
        };
        (all, (0..999).find_map(passes))
    }

    #[test]
    fn steady_growth_is_seen_early_and_a_peak_is_not_taken_for_it() {
        let growing = |i: usize| i.saturating_sub(500).pow(2);
        let (all, spent) = run(growing, 0.4);
        assert!(spent.unwrap() < 0.1 * all);
        assert_eq!(run(growing, 1.0).1, None);
        assert_eq!(run(|i| 40 + (i % 200).saturating_sub(140), 1.0).1, None);
    }
}
