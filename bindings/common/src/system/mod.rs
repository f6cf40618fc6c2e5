//! A system, with all that is kept from one right-hand side to the next.

mod operators;
mod solve;

use std::sync::Arc;

use reliab_core::fault::Spec;
use reliab_core::{Refreshable, Runtime, Vector};
use reliab_linalg::{Csr, Operator, Scalar, Space};
use reliab_solvers::Solver;

pub use solve::{Monitor, Request, checkpoint};

use self::operators::Operators;
use crate::failure::Latch;
use crate::matrix::Matrix;
use crate::operand::Operand;
use crate::{Error, Origin, Product, Source};

/// A matrix alone is solved by [`Solver`]. With a callback for it, or a
/// preconditioner of the caller's, it is solved by [`FtGmres`](reliab_solvers::FtGmres).
pub struct System<T: Scalar> {
    rows: usize,
    matrix: Option<Box<Matrix<T>>>,
    /// Whether `matrix` was prepared with other options.
    stale: bool,
    operators: Option<Box<Operators<T>>>,
    space: Space,
    /// The number of null vectors, and their entries.
    null_space: (usize, Vector<T>),
    options: Solver,
    faults: Option<Spec>,
    seed: u64,
    runtime: Option<Runtime>,
    has_solved: bool,
    latch: Arc<Latch>,
    /// Those made outside the solver, which the next report counts.
    repairs: u64,
}

impl<T: Scalar> System<T> {
    fn new(rows: usize, options: Solver) -> Self {
        Self {
            rows,
            matrix: None,
            stale: false,
            operators: None,
            space: Space::serial(),
            null_space: Default::default(),
            options,
            faults: None,
            seed: 0,
            runtime: None,
            has_solved: false,
            latch: Arc::default(),
            repairs: 0,
        }
    }

    /// The system with a copy of a square matrix of so many `rows`.
    pub fn from_matrix(
        rows: usize,
        a: &mut dyn Origin<Csr<T>>,
        options: Solver,
    ) -> Result<Self, Error> {
        let mut repairs = 0;
        let matrix = Matrix::new(a, &options, &mut repairs)?;
        Ok(Self { matrix: Some(Box::new(matrix)), repairs, ..Self::new(rows, options) })
    }

    /// The system with the square matrix that `product` applies.
    pub fn from_callback(rows: usize, product: Product<T>, options: Solver) -> Self {
        let system = Self::new(rows, options);
        let a = Operand::new(Source::Callback(rows, product), &system.latch);
        Self { operators: Some(Operators::new(a, Operand::identity(rows))), ..system }
    }

    /// The rows on this process.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The options.
    pub fn options(&self) -> &Solver {
        &self.options
    }

    /// Changes the options. The next solve builds its preconditioner anew.
    pub fn change_options(&mut self, change: impl FnOnce(Solver) -> Solver) {
        (self.options, self.stale) = (change(self.options.clone()), true);
    }

    /// The matrix as it was given, unless it is a callback.
    pub fn matrix(&mut self) -> Option<&mut dyn Origin<Csr<T>>> {
        self.matrix.as_deref_mut().map(|matrix| matrix as _)
    }

    /// Takes a square matrix of so many `rows` and any pattern, and keeps what serves that too.
    pub fn set_matrix(&mut self, rows: usize, a: &mut dyn Origin<Csr<T>>) -> Result<(), Error> {
        self.apply_options()?;
        self.drop_copy();
        let callback = || Error::parameter("the matrix is a callback, so it has no values to set");
        let matrix = self.matrix.as_mut().ok_or_else(callback)?;
        if rows != self.rows && (self.operators.is_some() || self.null_space.0 > 0) {
            let own = self.rows;
            return Err(Error::parameter(&format!(
                "the matrix has {rows} rows, but the solver's preconditioner or null space has {own}"
            )));
        }
        self.options.amg_settings().check(rows, rows)?;
        matrix.update(a, &mut self.repairs)?;
        self.rows = rows;
        Ok(())
    }

    /// Sets or removes the caller's `M ≈ A⁻¹`.
    pub fn set_preconditioner(&mut self, m: Option<Source<T>>) -> Result<(), Error> {
        let is_given = m.is_some();
        let m = m.map_or(Operand::identity(self.rows), |m| Operand::new(m, &self.latch));
        m.validate().map_err(|error| Error::parameter(&format!("the preconditioner: {error}")))?;
        match self.operators.as_mut().filter(|_| self.matrix.is_none()) {
            Some(operators) => operators.m = Refreshable::new(m),
            None => self.operators = is_given.then(|| Operators::new(Operand::identity(0), m)),
        }
        Ok(())
    }

    /// Sets `count` known null vectors of the matrix, which lie end to end.
    pub fn set_null_space(&mut self, count: usize, vectors: Vector<T>) {
        self.null_space = (count, vectors);
    }

    /// Starts a stream of faults, which runs on from one solve to the next.
    pub fn set_faults(&mut self, faults: &str, seed: u64) -> Result<(), Error> {
        let faults =
            faults.parse::<Spec>().map_err(|error| Error::parameter(&error.to_string()))?;
        // A preconditioner that a solve has built is worth more than the seed of the repairs.
        self.stale |= seed != self.seed && !self.has_solved;
        (self.faults, self.seed, self.runtime) = (Some(faults), seed, None);
        self.options = self.options.clone().seed(seed);
        Ok(())
    }

    /// Shares the vectors among processes.
    pub fn set_space(&mut self, space: Space) -> Result<(), Error> {
        let Some(operators) = self.operators.as_mut().filter(|_| self.matrix.is_none()) else {
            return Err(Error::parameter("a matrix that processes share must be a callback"));
        };
        self.latch.set_collective(space.communicator().size() > 1);
        (operators.a.get_mut().space, self.space, self.runtime) = (space.clone(), space, None);
        Ok(())
    }

    /// Moves the matrix to a solver with the present options.
    fn apply_options(&mut self) -> Result<(), Error> {
        if let Some(matrix) = self.matrix.as_deref_mut().filter(|_| self.stale) {
            *matrix = Matrix::new(matrix, &self.options, &mut self.repairs)?;
            self.drop_copy();
        }
        self.stale = false;
        Ok(())
    }

    fn drop_copy(&mut self) {
        if let Some(operators) = self.operators.as_mut().filter(|_| self.matrix.is_some()) {
            operators.drop_copy();
        }
    }

    fn new_runtime(&self) -> Runtime {
        let ranks = self.space.communicator();
        let runtime = Runtime::new(self.seed ^ ((ranks.rank() as u64) << 32));
        let model = self.faults.as_ref().map(|spec| spec.model_on(ranks.rank(), ranks.size()));
        model.into_iter().fold(runtime, Runtime::with)
    }
}
