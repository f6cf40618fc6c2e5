//! Solving a sparse system with no more than a choice of names.

#[cfg(all(debug_assertions, not(test)))]
mod compiled;
mod copy;
mod free_memory;
mod memory;
mod preconditioner;
mod prepared;
mod setup;
mod solve;
mod stages;
mod subdomains;
mod tiers;
mod trusting;

use reliab_distributed::{HeldCsr, Share};
use reliab_linalg::Scalar;

pub use prepared::Prepared;
pub use trusting::Claim;

use crate::{Error, Goal, Solution, Solver};

/// Solves `A x = b` by FT-GMRES, with no options. It starts with a cheap preconditioner and moves to
/// stronger ones when progress stalls. [`Solver`] has the options.
///
/// ```
/// let a = reliab_linalg::Csr::from_dense(&[[4.0_f64, 1.0], [2.0, 3.0]])?;
/// let solution = reliab_solvers::solve(&a, &[6.0, 8.0])?;
/// assert!(solution.report.converged() && (solution.x[1] - 2.0).abs() < 1e-8);
/// # Ok::<(), reliab_solvers::Error>(())
/// ```
pub fn solve<'a, 'b, T: Scalar>(
    a: impl Into<Share<'a, T>>,
    goal: impl Into<Goal<'b, T>>,
) -> Result<Solution<T>, Error> {
    Solver::new().solve(a, goal)
}

impl Solver {
    /// Solves `A x = b`.
    pub fn solve<'a, 'b, T: Scalar>(
        &self,
        a: impl Into<Share<'a, T>>,
        goal: impl Into<Goal<'b, T>>,
    ) -> Result<Solution<T>, Error> {
        self.prepare(a).solve(goal)
    }

    /// A solver for many right-hand sides, which keeps its preconditioner and its memory.
    pub fn prepare<'a, T: Scalar>(&self, a: impl Into<Share<'a, T>>) -> Prepared<'a, T> {
        Prepared::new(self.clone(), HeldCsr::from(a.into()))
    }

    /// [`prepare`](Self::prepare) for a [`Csr`](reliab_linalg::Csr) or a
    /// [`DistributedCsr`](reliab_distributed::DistributedCsr) that the solver is to own. It is then
    /// mended in place, and a page of it that the hardware loses can be rebuilt.
    pub fn prepare_owned<T: Scalar>(
        &self,
        a: impl Into<HeldCsr<'static, T>>,
    ) -> Prepared<'static, T> {
        Prepared::new(self.clone(), a.into())
    }
}
