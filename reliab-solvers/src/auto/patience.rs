//! How fast a preconditioner is converging, in the units of [`prices`](super::prices).

use std::collections::VecDeque;

use crate::ft_gmres::Review;

/// The progress of the outer iteration on one rung of the ladder.
pub(super) struct Patience {
    target: f64,
    /// The cost so far and the residual, after each recent iteration that no fault spoilt.
    recent: VecDeque<(f64, f64)>,
    spent: f64,
    spoilt_in_a_row: usize,
    overclaims_in_a_row: usize,
}

/// Iterations that the rate of convergence is taken over.
const WINDOW: usize = 12;

/// Faults excuse this many iterations in a row. Past that, shorter solves with a stronger
/// preconditioner are the cure for them too.
const EXCUSES: usize = 4;

impl Patience {
    pub(super) fn new(residual: f64, target: f64) -> Self {
        let mut recent = VecDeque::with_capacity(WINDOW + 1);
        recent.push_back((0.0, residual));
        Self { target, recent, spent: 0.0, spoilt_in_a_row: 0, overclaims_in_a_row: 0 }
    }

    /// Takes in an outer iteration that cost `cost`.
    pub(super) fn note(&mut self, review: &Review, cost: f64) {
        self.spoilt_in_a_row = if review.faulty { self.spoilt_in_a_row + 1 } else { 0 };
        if review.faulty && self.spoilt_in_a_row <= EXCUSES {
            return;
        }
        self.overclaims_in_a_row =
            if review.overclaimed { self.overclaims_in_a_row + 1 } else { 0 };
        self.spent += cost;
        if self.recent.len() > WINDOW {
            self.recent.pop_front();
        }
        self.recent.push_back((self.spent, review.estimate));
    }

    /// The cost that counts against the preconditioner.
    pub(super) fn spent(&self) -> f64 {
        self.spent
    }

    /// The cost of reaching the target at the recent rate.
    pub(super) fn remaining(&self) -> f64 {
        let ((from, before), (to, now)) = (self.recent[0], self.recent[self.recent.len() - 1]);
        let target = if self.target > 0.0 { self.target } else { now * 1e-4 };
        match (before / now).ln() {
            _ if to == from || now <= target => 0.0,
            gained if gained > 0.0 => (to - from) * (now / target).ln() / gained,
            _ => f64::INFINITY,
        }
    }

    /// Whether a short recurrence has so far to go that single precision would cost it more steps
    /// than it saves in each. Its loss of biorthogonality grows with the condition number, and so
    /// does the number of steps.
    pub(super) fn outlasts_single_precision(&self) -> bool {
        const MOST_ITERATIONS: f64 = 8.0;
        let iterations = self.recent.len() - 1;
        let each = (self.spent - self.recent[0].0) / iterations as f64;
        iterations >= 3 && self.remaining() > MOST_ITERATIONS * each
    }

    /// Whether the inner solver keeps believing in progress that it has not made, with no fault to
    /// explain it: its rounding errors are too large.
    pub(super) fn deluded(&self) -> bool {
        self.overclaims_in_a_row >= 3
    }

    /// Whether that has gone on for so long that the outer estimate may be rounding error too.
    pub(super) fn in_doubt(&self) -> bool {
        self.overclaims_in_a_row >= WINDOW
    }

    /// Whether a whole window has gained next to nothing.
    pub(super) fn hopeless(&self) -> bool {
        self.target > 0.0
            && self.recent.len() > WINDOW
            && self.recent[WINDOW].1 > 0.98 * self.recent[0].1
    }
}
