//! The terms on which a recurrence runs.

use std::time::Instant;

use reliab_core::Level;
use reliab_linalg::interrupt::poll;
use reliab_linalg::{Activity, Space};

use crate::GramSchmidt;

/// What the outer iteration asks of one inner solve.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Request<'a> {
    /// The most steps to take. The sandbox stops a solver that begins one more.
    pub steps: usize,
    /// The `‖q − Az‖ / ‖q‖` that is enough. With 0, take all the steps.
    pub reduction: f64,
    /// Whether this is the first solve with these operators.
    pub first: bool,
    /// `Some(ρ)` if the last solve was found free of faults, and this `q` is its true residual
    /// divided by ρ. A short recurrence can then carry on where it stopped.
    pub carry_on: Option<f64>,
    /// Whether to use more than the paper's algorithm does.
    pub hardened: bool,
    /// A bound on `‖A M⁻¹‖`.
    pub norm_bound: Option<f64>,
    /// The processes that share the vectors.
    pub space: &'a Space,
    /// When a reliable solve is to stop. An unreliable one is stopped by its sandbox.
    pub(crate) deadline: Option<Instant>,
}

impl<'a> Request<'a> {
    pub(crate) fn gram_schmidt(&self) -> GramSchmidt {
        if self.hardened { GramSchmidt::Adaptive } else { GramSchmidt::Once }
    }

    /// Whether the solve is interrupted or late, after so many `steps`. Processes could agree on
    /// that only by a reduction in each step, so several run to its end.
    pub(crate) fn must_end<L: Level>(&self, steps: usize) -> bool {
        Activity::advance(steps as f64, self.steps as f64);
        let is_late = L::RELIABLE && self.deadline.is_some_and(|end| Instant::now() >= end);
        (is_late || (steps > 0 && poll().is_err())) && self.space.communicator().size() == 1
    }

    /// A first solve of at most `steps` steps that may stop at `reduction`, for an outer iteration
    /// of your own.
    pub const fn new(space: &'a Space, steps: usize, reduction: f64) -> Self {
        Self {
            steps,
            reduction,
            first: true,
            carry_on: None,
            hardened: true,
            norm_bound: None,
            space,
            deadline: None,
        }
    }
}
