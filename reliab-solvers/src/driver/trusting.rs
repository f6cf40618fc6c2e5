//! The baseline that shows what certifying a residual is for.

use std::ops::ControlFlow;

use reliab_core::{Number, Vector};
use reliab_linalg::{Csr, Scalar};

use crate::{Error, Goal, Method, Preconditioner, Solver};

/// What a solver believes of its own answer. Unlike a [`Report`](crate::Report), it may be false.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Claim<T: Number> {
    /// The last iterate.
    pub x: Vector<T>,
    /// What the solver takes `‖b − Ax‖ / ‖b‖` to be.
    pub estimate: f64,
}

impl Solver {
    /// Restarted GMRES as it is usually written, with each cycle exposed to faults: it stops when
    /// the residual norm of its recurrence, or that at a restart, meets `rtol`. It is a baseline
    /// for fault campaigns. Do not solve with it.
    ///
    /// The method that was chosen is ignored. [`Preconditioner::Auto`] means ILU(0) where that
    /// exists, unless the solver is [`as_published`](Self::as_published).
    pub fn solve_trusting<T: Scalar>(
        &self,
        a: &Csr<T>,
        b: &[T],
        rtol: f64,
    ) -> Result<Claim<T>, Error> {
        let solve = |preconditioner| {
            let mut believed = None;
            let goal = Goal::new(b).rtol(rtol).observer(|progress| {
                if progress.relative_residual > rtol {
                    return ControlFlow::Continue(());
                }
                believed = Some(progress.relative_residual);
                ControlFlow::Break(())
            });
            let gmres = self.clone().as_published().method(Method::Gmres);
            let solution = gmres.preconditioner(preconditioner).solve(a, goal)?;
            Ok(Claim {
                x: solution.x,
                estimate: believed.unwrap_or(solution.report.relative_residual),
            })
        };
        if !self.resolved().escalates() {
            return solve(self.preconditioner);
        }
        solve(Preconditioner::Ilu0).or_else(|error| match error {
            Error::Matrix(_) => solve(Preconditioner::None),
            other => Err(other),
        })
    }
}
