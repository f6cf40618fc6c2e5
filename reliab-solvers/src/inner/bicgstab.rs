//! BiCGStab as the inner solver.

use reliab_core::{Exposed, Unreliable, UnreliableLevel};
use reliab_linalg::{Operator, Scalar};

use super::{InnerSolver, Request};
use crate::Error;
use crate::krylov::Stabilised;

/// Right-preconditioned BiCGStab. A step has two products, and its cost does not grow.
///
/// When the outer iteration has found a solve free of faults, the next one carries its recurrence
/// on from the true residual, so that no convergence is lost to a restart.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct InnerBicgstab;

#[derive(Debug)]
pub struct Scratch<T: Scalar>(Stabilised<UnreliableLevel, T>);

impl<T: Scalar, A: Operator<T>, M: Operator<T>> InnerSolver<T, A, M> for InnerBicgstab {
    type Scratch = Scratch<T>;

    fn scratch(&self, rows: usize, _: usize) -> Result<Scratch<T>, Error> {
        Ok(Scratch(Stabilised::new(rows)?))
    }

    fn solve(
        &self,
        operators: (&mut Exposed<'_, A>, &mut Exposed<'_, M>),
        q: &Unreliable<[T]>,
        z: &mut Unreliable<[T]>,
        request: &Request<'_>,
        Scratch(recurrence): &mut Scratch<T>,
    ) -> Unreliable<f64> {
        Unreliable::new(recurrence.solve(operators, q, z, request).reduction)
    }

    fn check(&self, _: &A, m: &M, rows: usize) -> Result<(), Error> {
        crate::error::check_preconditioner(m, rows)
    }

    fn take_failure(&self, m: &M) -> Result<(), Error> {
        Error::of_operator(m)
    }

    fn scratch_bytes(&self, rows: usize, _: usize) -> usize {
        7 * rows * size_of::<T>()
    }

    /// It loses nothing by stopping, and the true residual then replaces its own before they part.
    fn attainable(&self) -> f64 {
        T::EPSILON.powf(if size_of::<T::Real>() == 4 { 0.45 } else { 0.65 })
    }

    fn carries_on(&self) -> bool {
        true
    }
}
