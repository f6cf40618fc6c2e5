//! Solving a sparse system with no more than a choice of names.

mod accuracy;
#[cfg(all(debug_assertions, not(test)))]
mod compiled;
mod correction;
mod course;
mod engine;
mod free_memory;
mod memory;
mod options;
mod preconditioner;
mod prepared;
mod recipe;
mod setup;
mod singular;
mod stage;
mod subdomains;
mod trusting;

use reliab_distributed::Share;
use reliab_linalg::Scalar;

pub use options::{InnerMethod, Method, Precision, Preconditioner, Solver};
pub use prepared::Prepared;
pub(crate) use recipe::Recipe;
pub use trusting::Claim;

use crate::{Error, Goal, Solution};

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
