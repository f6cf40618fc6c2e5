//! Shares, their confidence intervals, and the extra work.

use serde::Serialize;

use crate::{Class, Run};

/// The share of some runs that fell in one class.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Proportion {
    /// The runs in the class.
    pub count: usize,
    /// Their share, from 0 to 1.
    pub share: f64,
    /// The lower end of Wilson's 95% score interval.
    pub low: f64,
    /// Its upper end. With no run of n in the class, it is about 3.84 / n.
    pub high: f64,
}

impl Proportion {
    /// (k + z²/2 ± z √(k (n − k) / n + z²/4)) / (n + z²)
    fn wilson(count: usize, runs: usize) -> Self {
        const Z: f64 = 1.959_963_984_540_054;
        let (k, n) = (count as f64, runs.max(1) as f64);
        let (centre, radius) = (k + Z * Z / 2.0, Z * (k * (n - k) / n + Z * Z / 4.0).sqrt());
        Self {
            count,
            share: k / n,
            low: if count == 0 { 0.0 } else { (centre - radius) / (n + Z * Z) },
            high: if count == runs { 1.0 } else { (centre + radius) / (n + Z * Z) },
        }
    }
}

/// What became of some runs.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// How many there were.
    pub runs: usize,
    /// Those in which a fault struck. The others prove nothing.
    pub struck: usize,
    /// The faults that struck in all of them.
    pub faults_injected: u64,
    /// The median of their steps.
    pub median_steps: Option<f64>,
    /// The median [extra work](Run::extra_work) of the correct ones.
    pub median_extra_work: Option<f64>,
    /// The most extra work in a correct one.
    pub most_extra_work: Option<f64>,
    counts: [usize; 5],
    struck_counts: [usize; 5],
}

impl Summary {
    /// Sums up any runs.
    pub fn of<'a>(runs: impl IntoIterator<Item = &'a Run>) -> Self {
        let runs = Vec::from_iter(runs);
        let extra_work = || runs.iter().filter_map(|run| run.extra_work);
        let struck = || runs.iter().filter(|run| run.faults_injected > 0);
        Self {
            runs: runs.len(),
            struck: struck().count(),
            faults_injected: runs
                .iter()
                .fold(0, |sum, run| run.faults_injected.saturating_add(sum)),
            median_steps: median(runs.iter().map(|run| run.steps as f64).collect()),
            median_extra_work: median(extra_work().collect()),
            most_extra_work: extra_work().reduce(f64::max),
            counts: Class::ALL.map(|class| runs.iter().filter(|run| run.class == class).count()),
            struck_counts: Class::ALL
                .map(|class| struck().filter(|run| run.class == class).count()),
        }
    }

    /// The runs in `class`.
    pub fn count(&self, class: Class) -> usize {
        self.counts[class as usize]
    }

    pub(crate) fn struck_count(&self, class: Class) -> usize {
        self.struck_counts[class as usize]
    }

    /// The runs that are [bad](Class::is_bad).
    pub fn bad(&self) -> usize {
        Class::ALL.into_iter().filter(|class| class.is_bad()).map(|class| self.count(class)).sum()
    }

    /// The share of `class` among the struck runs, with its confidence interval, or `None` if no run
    /// was struck.
    pub fn struck_share(&self, class: Class) -> Option<Proportion> {
        (self.struck > 0).then(|| Proportion::wilson(self.struck_count(class), self.struck))
    }

    /// The share of `class` among all the runs, with its confidence interval. Runs that no fault
    /// struck raise that of the correct ones, so judge by [`struck_share`](Self::struck_share).
    pub fn share(&self, class: Class) -> Proportion {
        Proportion::wilson(self.count(class), self.runs)
    }
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    let upper = values.get(values.len() / 2)?;
    Some(upper.midpoint(values[(values.len() - 1) / 2]))
}
