//! A [`Prepared`] solver that owns its matrix.

use std::sync::Arc;

use reliab_linalg::{Csr, Scalar};
use reliab_solvers::{Error, Goal, Prepared, Solution, Solver};

pub(crate) struct Automatic<T: Scalar> {
    /// It borrows `matrix`, so it comes first and is dropped first.
    prepared: Prepared<'static, T>,
    matrix: Arc<Csr<T>>,
}

impl<T: Scalar> Automatic<T> {
    pub(crate) fn new(solver: &Solver, matrix: Csr<T>) -> Self {
        let matrix = Arc::new(matrix);
        // SAFETY: the matrix neither moves nor changes until `prepared` has been dropped, and no
        // method lets the borrow out.
        let prepared = solver.prepare(unsafe { &*Arc::as_ptr(&matrix) });
        Self { prepared, matrix }
    }

    pub(crate) fn solve(&mut self, goal: Goal<'_, T>) -> Result<Solution<T>, Error> {
        self.prepared.solve(goal)
    }

    pub(crate) fn into_matrix(self: Box<Self>) -> Csr<T> {
        let matrix = Arc::clone(&self.matrix);
        drop(self);
        Arc::unwrap_or_clone(matrix)
    }
}
