//! What a solve gives back.

use std::fmt;

use reliab_core::meter::Tally;
use reliab_core::protect::Digest;
use reliab_core::{Number, Vector};

use crate::{InnerMethod, Precision};

/// How a solve ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// `‖b − Ax‖`, recomputed reliably, meets the tolerance, and the error of `x` is within the
    /// [accuracy](Report::accuracy).
    Converged,
    /// The iterations ran out.
    IterationLimit,
    /// The residual or the error stopped falling.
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
    /// A, `b` or `x` was damaged in memory beyond repair, so nothing is known of the residual.
    Corrupted,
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
            Self::Corrupted => "corrupted",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Why a solve did not converge.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cause {
    /// Rounding allows no smaller residual.
    Rounding,
    /// A is singular, and part of `b` lies outside its range.
    Inconsistent,
    /// A is singular to working precision, and no solution was found.
    Singular,
    /// The residual is small, and the error could not be brought within the accuracy.
    IllConditioned,
    /// The preconditioner is too weak for the iterations that were allowed.
    WeakPreconditioner,
    /// Faults have spoilt the solve.
    Faults,
}

impl Cause {
    /// The name in reports, such as `weak-preconditioner`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Rounding => "rounding",
            Self::Inconsistent => "inconsistent",
            Self::Singular => "singular",
            Self::IllConditioned => "ill-conditioned",
            Self::WeakPreconditioner => "weak-preconditioner",
            Self::Faults => "faults",
        }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The bytes of the arrays that a solve used in each tier, on all processes together. The scratch of
/// a set-up, and that of an inner solver of your own, are not counted.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Memory {
    /// Tier 1: A, `b`, `x`, the outer bases, all indices, the backups and the seals.
    pub reliable: u64,
    /// Tier 2: the values of the inner solves' matrix and preconditioner.
    pub refreshable: u64,
    /// Tier 3: the vectors of the inner solves.
    pub unreliable: u64,
    /// The part of tier 1 that no checksum covers. With protection on, that is the outer bases, the
    /// iterate and its residual, where a flip costs a restart at most.
    pub unprotected: u64,
}

/// The digests of the data that a report is about, on this process.
///
/// Compare them with digests that were taken before the call, and after `x` has been copied or
/// written, to extend the protection over that time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Certificate {
    /// That of A.
    pub matrix: Digest,
    /// That of `b`.
    pub rhs: Digest,
    /// That of `x`.
    pub x: Digest,
}

/// The certified account of a solve.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// How it ended.
    pub status: Status,
    /// Why it did not converge, unless it was stopped or the method does not suit the matrix.
    pub cause: Option<Cause>,
    /// Why it did not converge and what to do about it, in a sentence.
    pub explanation: Option<String>,
    /// Sentences for the user, such as that a checkpoint was damaged.
    pub warnings: Vec<String>,
    /// `‖b − Ax‖ / ‖b‖` for the `x` that was returned, recomputed reliably.
    pub relative_residual: f64,
    /// The largest `|b − Ax|ᵢ / (|A||x| + |b|)ᵢ`. It needs
    /// [`Operator::absolute_product`](reliab_linalg::Operator::absolute_product).
    pub backward_error: Option<f64>,
    /// The error that was [allowed](crate::Goal::accuracy). `None` if `x` was judged by its
    /// residual alone.
    pub accuracy: Option<f64>,
    /// The error of `x` as a share of its size, in the field where that is largest. It errs on the
    /// high side, and 1 says that no digit is known to be right.
    pub error_estimate: Option<f64>,
    /// Whether it began from a checkpoint. The counts and times are those of this run alone.
    pub resumed: bool,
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
    /// Inner solves that were cut short by something that rounding or the clock can explain. They
    /// are not among the tally's detected faults.
    pub breakdowns: u64,
    /// The cores, by the system's numbers, whose arithmetic was found repeatably wrong. Two are named
    /// if they disagree and nothing shows which is right. A warning says more.
    pub suspect_cores: Vec<usize>,
    /// The memory in each tier.
    pub memory: Memory,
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
    /// What the report is about, unless protection is off or the data is corrupted.
    pub certificate: Option<Certificate>,
}
