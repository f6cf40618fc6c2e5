//! Flexible GMRES as the inner solver.

use reliab_core::{Exposed, Unreliable};
use reliab_linalg::{Operator, Scalar};

use super::{InnerGmres, InnerSolver, Request, gmres};
use crate::Error;
use crate::krylov::Cycle;

/// [`InnerGmres`] for a preconditioner that changes from step to step, such as an iteration of its
/// own. It keeps the preconditioned vectors, so it takes twice the memory.
///
/// Saad, *A flexible inner-outer preconditioned GMRES algorithm* (1993).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct InnerFgmres;

/// A type of its own, so that a workspace never hands it that of [`InnerGmres`].
#[derive(Debug)]
pub struct Scratch<T: Scalar>(gmres::Scratch<T>);

impl<T: Scalar, A: Operator<T>, M: Operator<T>> InnerSolver<T, A, M> for InnerFgmres {
    type Scratch = Scratch<T>;

    fn scratch(&self, rows: usize, steps: usize) -> Result<Scratch<T>, Error> {
        Ok(Scratch(gmres::Scratch(Cycle::flexible(rows, steps)?)))
    }

    fn solve(
        &self,
        operators: (&mut Exposed<'_, A>, &mut Exposed<'_, M>),
        q: &Unreliable<[T]>,
        z: &mut Unreliable<[T]>,
        request: &Request<'_>,
        scratch: &mut Scratch<T>,
    ) -> Unreliable<f64> {
        InnerGmres.solve(operators, q, z, request, &mut scratch.0)
    }

    fn check(&self, a: &A, m: &M, rows: usize) -> Result<(), Error> {
        InnerGmres.check(a, m, rows)
    }

    fn take_failure(&self, m: &M) -> Result<(), Error> {
        Error::of_operator(m)
    }

    fn scratch_bytes(&self, rows: usize, steps: usize) -> usize {
        (2 * steps + 1) * rows * size_of::<T>()
    }

    fn norm_bound(&self, a: &A, m: &M) -> Option<f64> {
        InnerGmres.norm_bound(a, m)
    }
}
