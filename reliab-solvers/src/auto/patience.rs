//! When to give up on a preconditioner.

use std::collections::VecDeque;

use crate::ft_gmres::Review;

/// The progress of the outer iteration on one rung of the ladder.
pub(super) struct Patience {
    target: f64,
    /// The steps so far and the residual, after each recent iteration that no fault spoilt.
    recent: VecDeque<(usize, f64)>,
    steps: usize,
    spoilt_in_a_row: usize,
}

/// Iterations that the rate of convergence is taken over.
const WINDOW: usize = 12;

/// Faults excuse this many iterations in a row. Past that, shorter solves with a stronger
/// preconditioner are the cure for them too.
const EXCUSES: usize = 4;

impl Patience {
    pub(super) fn new(residual: f64, target: f64) -> Self {
        Self {
            target,
            recent: VecDeque::from([(0, residual)]),
            steps: 0,
            spoilt_in_a_row: 0,
        }
    }

    pub(super) fn note(&mut self, review: &Review) {
        self.spoilt_in_a_row = if review.faulty {
            self.spoilt_in_a_row + 1
        } else {
            0
        };
        if review.faulty && self.spoilt_in_a_row <= EXCUSES {
            return;
        }
        self.steps += review.steps.max(1);
        if self.recent.len() > WINDOW {
            self.recent.pop_front();
        }
        self.recent.push_back((self.steps, review.estimate));
    }

    /// The steps that count against the preconditioner.
    pub(super) fn spent(&self) -> f64 {
        self.steps as f64
    }

    /// The steps to the target at the recent rate.
    pub(super) fn remaining(&self) -> f64 {
        let (&(from, before), &(to, now)) = (&self.recent[0], &self.recent[self.recent.len() - 1]);
        let target = if self.target > 0.0 {
            self.target
        } else {
            now * 1e-4
        };
        match (before / now).ln() {
            _ if to == from || now <= target => 0.0,
            gained if gained > 0.0 => (to - from) as f64 * (now / target).ln() / gained,
            _ => f64::INFINITY,
        }
    }

    /// Whether a whole window has gained next to nothing.
    pub(super) fn hopeless(&self) -> bool {
        self.target > 0.0
            && self.recent.len() > WINDOW
            && self.recent[WINDOW].1 > 0.98 * self.recent[0].1
    }
}
