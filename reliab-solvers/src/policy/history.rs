//! How fast one plan is converging, in the units of [`costs`](super::costs).

use std::collections::VecDeque;

use super::Step;
use super::stagnation::Stagnation;

/// The iterations that a rate of convergence is taken over. Fewer would mistake a plateau for it.
pub(super) const WINDOW: usize = 12;

/// Faults excuse this many iterations in a row. Past that, shorter solves with a stronger
/// preconditioner are the cure for them too.
const EXCUSES: usize = 4;

/// With no target, the rate is judged by the cost of this reduction.
const NOMINAL_REDUCTION: f64 = 1e-4;

#[derive(Debug, Clone, Default)]
pub(super) struct History {
    target: f64,
    /// The cost so far and the residual, after each recent iteration that no fault spoilt.
    recent: VecDeque<(f64, f64)>,
    faulty_in_a_row: usize,
    estimates: Stagnation,
    pub(super) spent: f64,
    pub(super) overclaims_in_a_row: usize,
    pub(super) stagnant: bool,
}

impl History {
    pub(super) fn new(start: &Step) -> Self {
        let mut estimates = Stagnation::after(WINDOW);
        estimates.begin(start.estimate);
        let recent = VecDeque::from([(0.0, start.estimate)]);
        Self { target: start.target, recent, estimates, ..Self::default() }
    }

    pub(super) fn note(&mut self, step: &Step) {
        self.faulty_in_a_row = if step.faulty { self.faulty_in_a_row + 1 } else { 0 };
        if step.faulty && self.faulty_in_a_row <= EXCUSES {
            return;
        }
        self.overclaims_in_a_row = if step.overclaimed { self.overclaims_in_a_row + 1 } else { 0 };
        self.spent += step.cost;
        self.stagnant = self.estimates.note(step.estimate, 0.0) && self.target > 0.0;
        if self.recent.len() > WINDOW {
            self.recent.pop_front();
        }
        self.recent.push_back((self.spent, step.estimate));
    }

    /// The iterations that the rate rests on, and how many more it would take to reach the target.
    pub(super) fn iterations(&self) -> (usize, f64) {
        self.iterations_since(0)
    }

    fn iterations_since(&self, first: usize) -> (usize, f64) {
        let seen = self.recent.len() - 1 - first;
        let (before, now) = (self.recent[first].1, self.recent[first + seen].1);
        let target = if self.target > 0.0 { self.target } else { now * NOMINAL_REDUCTION };
        let left = match (before / now).ln() {
            _ if seen == 0 || now <= target => 0.0,
            gained if gained > 0.0 => seen as f64 * (now / target).ln() / gained,
            _ => f64::INFINITY,
        };
        (seen, left)
    }

    /// The cost of reaching the target at the recent rate. That leaves out the first iteration once
    /// there are others, since it removes the rough part of the error, which is easy.
    pub(super) fn remaining(&self) -> f64 {
        let first = usize::from(self.recent.len() > 2 && self.recent[0].0 == 0.0);
        let (seen, left) = self.iterations_since(first);
        left * (self.spent - self.recent[first].0) / seen.max(1) as f64
    }
}
