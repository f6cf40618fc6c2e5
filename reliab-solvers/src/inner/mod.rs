//! The unreliable inner solvers of [`FtGmres`](crate::FtGmres) and the other nested methods.

mod bicgstab;
mod black_box;
mod built_in;
mod cg;
mod fgmres;
mod gmres;
mod single;
#[cfg(target_os = "linux")]
mod worker;

use std::time::Instant;

use reliab_core::{Exposed, Failable, Level, Unreliable};
use reliab_linalg::shared::poll;
use reliab_linalg::{Activity, Scalar, Space};

pub use bicgstab::InnerBicgstab;
pub use black_box::BlackBox;
pub(crate) use built_in::BuiltInMethod;
pub use cg::InnerCg;
pub use fgmres::InnerFgmres;
pub use gmres::InnerGmres;
pub(crate) use single::EVEN_SPREAD;
pub use single::SinglePrecision;

use crate::{Error, GramSchmidt};

/// Any method that approximates `A⁻¹q`. It runs in a sandboxed unreliable phase, and it may return
/// anything or panic: that costs time, never the answer.
pub trait InnerSolver<T: Scalar, A: Failable, M: Failable>: Sync {
    /// Memory that is kept from one inner solve to the next. A [`Workspace`](crate::Workspace) may
    /// pass it on to another solver with the same type of scratch.
    type Scratch: Send + 'static;

    /// The scratch for at most `steps` steps on vectors of `rows` entries.
    fn scratch(&self, rows: usize, steps: usize) -> Result<Self::Scratch, Error>;

    /// Sets `z ≈ A⁻¹q`, calling [`step`](reliab_core::phase::step) before each of its steps.
    /// Returns the `‖q − Az‖ / ‖q‖` that it believes it has reached, or NaN if it cannot say.
    ///
    /// The built-in solvers promote norms and inner products, and branch on them. So the audit lists
    /// a call of this as a promotion.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:promote:finite scalars"))]
    fn solve(
        &self,
        operators: (&mut Exposed<'_, A>, &mut Exposed<'_, M>),
        q: &Unreliable<[T]>,
        z: &mut Unreliable<[T]>,
        request: &Request<'_>,
        scratch: &mut Self::Scratch,
    ) -> Unreliable<f64>;

    /// Refuses operators that it cannot use on vectors of `rows` entries, before any solve.
    fn check(&self, a: &A, m: &M, rows: usize) -> Result<(), Error> {
        let _ = (a, m, rows);
        Ok(())
    }

    /// The value for [`Request::norm_bound`]. It is asked for once, outside any phase, on all
    /// processes together.
    fn norm_bound(&self, a: &A, m: &M) -> Option<f64> {
        let _ = (a, m);
        None
    }

    /// Fails if a product with `m` has, after a solve that raised an alarm.
    #[doc(hidden)]
    fn take_failure(&self, m: &M) -> Result<(), Error> {
        let _ = m;
        Ok(())
    }

    /// The bytes of scratch that a solve of `steps` steps uses, for the report.
    #[doc(hidden)]
    fn scratch_bytes(&self, rows: usize, steps: usize) -> usize {
        let _ = (rows, steps);
        0
    }

    /// Whether it makes use of [`Request::carry_on`].
    fn carries_on(&self) -> bool {
        false
    }

    /// The smallest reduction that is worth asking of one solve, given its precision.
    fn attainable(&self) -> f64 {
        T::EPSILON.powf(0.65)
    }
}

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
