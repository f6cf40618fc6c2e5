//! The choices of a binding's user, for either of the two solvers behind it.

use std::path::PathBuf;
use std::time::Duration;

use reliab_linalg::precond::Amg;
use reliab_solvers::inner::InnerFgmres;
use reliab_solvers::{Checkpoint, FtGmres, Method, Precision, Preconditioner, Solver};

use crate::Error;

/// The part of [`Solver`]'s options that the bindings offer.
#[derive(Debug, Clone)]
pub struct Options {
    /// As [`Solver::method`].
    pub method: Method,
    /// As [`Solver::preconditioner`].
    pub preconditioner: Preconditioner,
    /// As [`Solver::inner_precision`].
    pub precision: Precision,
    /// As [`Solver::amg`].
    pub amg: Amg,
    /// As [`Solver::outer`].
    pub outer: Option<usize>,
    /// As [`Solver::steps`].
    pub steps: Option<usize>,
    /// As [`Solver::protect`].
    pub protect: bool,
    /// As [`Solver::estimate_error`].
    pub estimate_error: bool,
    /// Seeds the faults and the random repairs.
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        let (method, preconditioner, precision, amg) = Default::default();
        let (outer, steps, protect, estimate_error, seed) = (None, None, true, false, 0);
        Self { method, preconditioner, precision, amg, outer, steps, protect, estimate_error, seed }
    }
}

/// The checkpoint at `path` that is saved every so many `seconds`.
pub fn checkpoint(path: PathBuf, seconds: f64) -> Result<Checkpoint, Error> {
    let interval = Duration::try_from_secs_f64(seconds)
        .map_err(|_| Error::parameter("a checkpoint's interval must be from 0 to 1e19 seconds"))?;
    Ok(Checkpoint::new(path).every(interval))
}

impl Options {
    /// For a matrix whose preconditioner the library builds.
    pub(crate) fn for_matrix(&self) -> Solver {
        let solver = Solver::new().method(self.method).preconditioner(self.preconditioner);
        let solver = solver.inner_precision(self.precision).amg(self.amg.clone()).seed(self.seed);
        let solver = solver.protect(self.protect).estimate_error(self.estimate_error);
        let solver = self.outer.into_iter().fold(solver, Solver::outer);
        self.steps.into_iter().fold(solver, Solver::steps)
    }

    /// For the caller's own operators. Nothing says that their preconditioner is linear.
    pub(crate) fn for_operators(&self, checkpoint: bool) -> Result<FtGmres<InnerFgmres>, Error> {
        let choice = match self {
            Self { method, .. } if *method != Method::FtGmres => format!("the solver {method}"),
            Self { precision: Precision::Single, .. } => "single precision".to_owned(),
            Self { estimate_error: true, .. } => "an estimate of the error".to_owned(),
            _ if checkpoint => "a checkpoint".to_owned(),
            Self { preconditioner: Preconditioner::Auto | Preconditioner::None, .. } => {
                let solver = FtGmres::new().inner(InnerFgmres).seed(self.seed);
                let solver = self.outer.into_iter().fold(solver, FtGmres::outer);
                return Ok(self.steps.into_iter().fold(solver, FtGmres::steps));
            }
            Self { preconditioner, .. } => format!("the preconditioner {preconditioner}"),
        };
        Err(Error::parameter(&format!(
            "{choice} needs the entries of the matrix, and no preconditioner of the caller's"
        )))
    }
}
