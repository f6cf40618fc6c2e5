//! When to strike.
//!
//! How long a run will last is not known, and changes with the machine's load. So a moment is drawn
//! evenly up to a horizon that nearly every recent run ended before, and an attempt that ends before
//! its moment is made again. The moments that do strike are then even over the whole of a run.

use std::collections::VecDeque;
use std::str::FromStr;
use std::time::Duration;

use rand::{Rng, RngExt};

/// The runs that the horizon rests on: few enough to follow a change of load within a second or so.
const REMEMBERED: usize = 40;
/// The share of those that end before the horizon. The rest are outliers, which would make most
/// attempts miss.
const COVERED: f64 = 0.95;
/// The horizon is this much later still, for a run that is a little slower than all of those.
const MARGIN: f64 = 1.05;

/// The lengths of the latest correct runs.
#[derive(Clone, Default)]
pub struct Lengths(VecDeque<Duration>);

impl Lengths {
    pub fn add(&mut self, length: Duration) {
        if self.0.len() == REMEMBERED {
            self.0.pop_front();
        }
        self.0.push_back(length);
    }

    pub fn median(&self) -> Duration {
        self.quantile(0.5)
    }

    fn quantile(&self, share: f64) -> Duration {
        let mut sorted = Vec::from(self.0.clone());
        sorted.sort();
        let rank = (share * sorted.len().saturating_sub(1) as f64).round();
        sorted.get(rank as usize).copied().unwrap_or_default()
    }

    /// The moments of one attempt, in order.
    ///
    /// One is drawn up to the horizon. Any others are drawn up to the median length, since a run
    /// that is struck at all counts, and should have nearly all its flips.
    pub fn moments(&self, flips: usize, window: Window, random: &mut impl Rng) -> Vec<Duration> {
        let (median, horizon) = (self.median(), self.quantile(COVERED).mul_f64(MARGIN));
        let from = window.from.at(median);
        let mut moments = Vec::from_iter((0..flips).map(|flip| {
            let end = if flip == 0 { horizon } else { median };
            let to = window.to.map_or(end, |to| to.at(median).min(end));
            from + to.saturating_sub(from).mul_f64(random.random())
        }));
        moments.sort();
        moments
    }
}

/// A part of a run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Window {
    from: Edge,
    /// `None` is the end of the run, however late.
    to: Option<Edge>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Edge {
    Time(Duration),
    /// Of the median length.
    RowBlock(f64),
}

impl Default for Edge {
    fn default() -> Self {
        Self::Time(Duration::ZERO)
    }
}

impl Edge {
    fn at(self, length: Duration) -> Duration {
        match self {
            Self::Time(time) => time,
            Self::RowBlock(share) => length.mul_f64(share),
        }
    }

    fn parse(text: &str) -> Result<Option<Self>, String> {
        match text.strip_suffix('%').map(str::parse) {
            None if text.is_empty() => Ok(None),
            None => Ok(Some(Self::Time(crate::solve::seconds(text)?))),
            Some(Ok(percent @ 0.0..=100.0)) => Ok(Some(Self::RowBlock(percent / 100.0))),
            Some(_) => Err(format!("{text} is not from 0% to 100%")),
        }
    }
}

impl Window {
    /// Whether it has no moment of a run of this length.
    pub fn misses(self, length: Duration) -> bool {
        self.from.at(length) >= self.to.map_or(length, |to| to.at(length).min(length))
    }
}

impl FromStr for Window {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (from, to) = text.split_once("..").ok_or("a window is FROM..TO, such as 25%..75%")?;
        let (from, to) = (Edge::parse(from)?.unwrap_or_default(), Edge::parse(to)?);
        match (from, to) {
            (Edge::Time(from), Some(Edge::Time(to))) if from >= to => Err("it is empty".into()),
            (Edge::RowBlock(from), Some(Edge::RowBlock(to))) if from >= to => {
                Err("it is empty".into())
            }
            _ => Ok(Self { from, to: to.filter(|&to| to != Edge::RowBlock(1.0)) }),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::rngs::ChaCha8Rng;

    use super::*;

    #[test]
    fn moments_cover_runs_evenly_while_the_load_changes() {
        let (mut lengths, mut random) = (Lengths::default(), ChaCha8Rng::seed_from_u64(0));
        lengths.add(Duration::from_millis(10));
        let mut tenths = [0; 10];
        for attempt in 0..30_000 {
            let load = if attempt / 3000 % 2 == 0 { 1.0 } else { random.random_range(1.0..4.0) };
            let length = Duration::from_millis(10).mul_f64(load);
            let moment = lengths.moments(1, Window::default(), &mut random)[0];
            if moment < length {
                tenths[(10.0 * moment.div_duration_f64(length)) as usize] += 1;
            }
            lengths.add(length);
        }
        let mean = tenths.iter().sum::<i32>() / 10;
        assert!(mean > 2000 && tenths.iter().all(|n| (n - mean).abs() < mean / 10), "{tenths:?}");
    }

    #[test]
    fn a_window_holds_every_moment() {
        let mut lengths = Lengths::default();
        lengths.add(Duration::from_secs(4));
        for (window, from, to) in [("25%..2", 1.0, 2.0), ("..50%", 0.0, 2.0), ("3..99", 3.0, 4.2)] {
            let random = &mut ChaCha8Rng::seed_from_u64(0);
            let moments = lengths.moments(200, window.parse().unwrap(), random);
            let [first, last] = [0, 199].map(|flip| moments[flip].as_secs_f64());
            assert!(
                from <= first && first < from + 0.3 && to - 0.3 < last && last <= to,
                "{window}"
            );
        }
    }
}
