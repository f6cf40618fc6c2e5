//! Solving a sparse system with no more than a choice of names.

#[cfg(not(test))]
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
mod system;
mod tiers;
mod trusting;

use reliab_linalg::Scalar;
use reliab_linalg::distributed::{HeldCsr, RowBlock};

pub use prepared::Prepared;
pub use trusting::Claim;

use crate::inner::InnerFgmres;
use crate::{Error, FtGmres, Goal, Method, Precision, Preconditioner, Solution, Solver};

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
    a: impl Into<RowBlock<'a, T>>,
    goal: impl Into<Goal<'b, T>>,
) -> Result<Solution<T>, Error> {
    Solver::new().solve(a, goal)
}

impl Solver {
    /// Solves `A x = b`.
    pub fn solve<'a, 'b, T: Scalar>(
        &self,
        a: impl Into<RowBlock<'a, T>>,
        goal: impl Into<Goal<'b, T>>,
    ) -> Result<Solution<T>, Error> {
        self.prepare(a).solve(goal)
    }

    /// A solver for many right-hand sides, which keeps its preconditioner and its memory.
    pub fn prepare<'a, T: Scalar>(&self, a: impl Into<RowBlock<'a, T>>) -> Prepared<'a, T> {
        Prepared::new(self.clone(), HeldCsr::from(a.into()))
    }

    /// [`prepare`](Self::prepare) for a [`Csr`](reliab_linalg::Csr) or a
    /// [`DistributedCsr`](reliab_linalg::distributed::DistributedCsr) that the solver is to own. It is then
    /// mended in place, and a page of it that the hardware loses can be rebuilt.
    pub fn prepare_owned<T: Scalar>(
        &self,
        a: impl Into<HeldCsr<'static, T>>,
    ) -> Prepared<'static, T> {
        Prepared::new(self.clone(), a.into())
    }

    /// The same choices for an operator or a preconditioner of your own, which need not be linear.
    /// It refuses those that need the matrix's entries.
    pub fn for_operators(&self) -> Result<FtGmres<InnerFgmres>, Error> {
        let choice = match self {
            Self { method, .. } if *method != Method::FtGmres => format!("the solver {method}"),
            Self { precision: Precision::Single, .. } => "single precision".to_owned(),
            Self { estimate_error: true, .. } => "an estimate of the error".to_owned(),
            Self { preconditioner: Preconditioner::Auto | Preconditioner::None, .. } => {
                let solver = FtGmres::new().inner(InnerFgmres).seed(self.seed);
                let solver = self.outer.into_iter().fold(solver, FtGmres::outer);
                return Ok(self.steps.into_iter().fold(solver, FtGmres::steps));
            }
            Self { preconditioner, .. } => format!("the preconditioner {preconditioner}"),
        };
        Err(Error::Parameter(format!(
            "{choice} needs the entries of the matrix, and no preconditioner of the caller's"
        )))
    }
}
