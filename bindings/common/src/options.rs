//! The choices of a binding's user, for either of the two solvers behind it.

use reliab_solvers::{FtGmres, Method, Precision, Preconditioner, Solver};

use crate::Error;

/// The part of [`Solver`]'s options that the bindings offer.
#[derive(Debug, Clone, Default)]
pub struct Options {
    /// As [`Solver::method`].
    pub method: Method,
    /// As [`Solver::preconditioner`].
    pub preconditioner: Preconditioner,
    /// As [`Solver::inner_precision`].
    pub precision: Precision,
    /// As [`Solver::outer`].
    pub outer: Option<usize>,
    /// As [`Solver::steps`].
    pub steps: Option<usize>,
}

impl Options {
    /// For a matrix whose preconditioner the library builds.
    pub(crate) fn for_matrix(&self, seed: u64) -> Solver {
        let solver = Solver::new().method(self.method).preconditioner(self.preconditioner);
        let solver = solver.inner_precision(self.precision).seed(seed);
        let solver = self.outer.into_iter().fold(solver, Solver::outer);
        self.steps.into_iter().fold(solver, Solver::steps)
    }

    /// For the caller's own operators.
    pub(crate) fn for_operators(&self, seed: u64) -> Result<FtGmres, Error> {
        let choice = match self {
            Self { method, .. } if *method != Method::FtGmres => format!("the solver {method}"),
            Self { precision: Precision::Single, .. } => "single precision".to_owned(),
            Self { preconditioner: Preconditioner::Auto | Preconditioner::None, .. } => {
                let solver = self.outer.into_iter().fold(FtGmres::new().seed(seed), FtGmres::outer);
                return Ok(self.steps.into_iter().fold(solver, FtGmres::steps));
            }
            Self { preconditioner, .. } => format!("the preconditioner {preconditioner}"),
        };
        Err(Error::parameter(&format!(
            "{choice} needs the entries of the matrix, and no preconditioner of the caller's"
        )))
    }
}
