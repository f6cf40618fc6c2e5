//! What a solve gives back.

use std::fmt;

use reliab_core::meter::Tally;
use reliab_core::{Number, Vector};

use crate::{InnerMethod, Precision};

/// How a solve ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// `‖b − Ax‖`, recomputed reliably, meets the tolerance.
    Converged,
    /// The iterations ran out.
    IterationLimit,
    /// The residual stopped falling.
    Stagnated,
    /// The search space is invariant, but rounding keeps the residual above the tolerance.
    InvariantSubspace,
    /// The projected problem is singular and could not be recovered. The matrix may be singular.
    RankDeficient,
    /// A recurrence divided by zero or overflowed.
    Breakdown,
    /// The method needs a positive definite matrix, and a reliable product showed `dᴴAd < 0`.
    Indefinite,
    /// The method needs a symmetric or Hermitian matrix, and reliable products showed `A ≠ Aᴴ`.
    NotSymmetric,
    /// The observer asked to stop.
    Stopped,
    /// The time ran out.
    TimeLimit,
}

impl Status {
    /// Whether the iteration could get no further, which a stronger preconditioner may cure.
    pub(crate) const fn is_stall(self) -> bool {
        matches!(self, Self::Stagnated | Self::RankDeficient | Self::InvariantSubspace)
    }

    /// The name in reports, such as `iteration-limit`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::IterationLimit => "iteration-limit",
            Self::Stagnated => "stagnated",
            Self::InvariantSubspace => "invariant-subspace",
            Self::RankDeficient => "rank-deficient",
            Self::Breakdown => "breakdown",
            Self::Indefinite => "indefinite",
            Self::NotSymmetric => "not-symmetric",
            Self::Stopped => "stopped",
            Self::TimeLimit => "time-limit",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The certified account of a solve.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// How it ended.
    pub status: Status,
    /// `‖b − Ax‖ / ‖b‖` for the `x` that was returned, recomputed reliably.
    pub relative_residual: f64,
    /// Outer iterations, or restart cycles.
    pub outer_iterations: usize,
    /// Inner steps, with those of retried solves.
    pub inner_iterations: usize,
    /// The relative residual at the start and after each outer iteration. Between two
    /// recomputations it is the method's own estimate.
    pub residual_history: Vec<f64>,
    /// The faults injected so far, at the same moments.
    pub fault_history: Vec<u64>,
    /// Faults, and the work at each level.
    pub tally: Tally,
    /// What a [`Solver`](crate::Solver) chose, in order. Other solvers leave it empty.
    pub stages: Vec<Stage>,
    /// Time spent building preconditioners and working copies.
    pub setup_seconds: f64,
    /// All other time.
    pub solve_seconds: f64,
}

/// A preconditioner, an inner method and a precision that served for part of a solve.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stage {
    /// The preconditioner, in words.
    pub preconditioner: String,
    /// Its number of diagonal blocks.
    pub blocks: usize,
    /// The inner method.
    pub inner_method: InnerMethod,
    /// The inner precision.
    pub inner_precision: Precision,
    /// Why it was chosen, in words.
    pub reason: String,
    /// The outer iterations before it.
    pub first_iteration: usize,
}

impl Report {
    /// Whether the status is [`Status::Converged`].
    pub fn converged(&self) -> bool {
        self.status == Status::Converged
    }
}

/// The best `x` that a solve found, which is always finite, and its report.
#[derive(Debug, Clone, PartialEq)]
#[must_use = "a solve may end without converging: look at `report.status`"]
#[non_exhaustive]
pub struct Solution<T: Number> {
    /// The approximate solution.
    pub x: Vector<T>,
    /// How good it is.
    pub report: Report,
}
