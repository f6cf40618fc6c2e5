//! GMRES as the inner solver.

use reliab_core::{Exposed, Unreliable, UnreliableLevel};
use reliab_linalg::{Operator, Scalar};

use super::{InnerSolver, Request};
use crate::Error;
use crate::krylov::Cycle;

/// One cycle of right-preconditioned GMRES, with an unreliable basis: the paper's inner solver.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct InnerGmres;

#[derive(Debug)]
pub struct Scratch<T: Scalar>(pub(super) Cycle<UnreliableLevel, T>);

impl<T: Scalar, A: Operator<T>, M: Operator<T>> InnerSolver<T, A, M> for InnerGmres {
    type Scratch = Scratch<T>;

    fn scratch(&self, rows: usize, steps: usize) -> Result<Scratch<T>, Error> {
        Ok(Scratch(Cycle::new(rows, steps)?))
    }

    fn solve(
        &self,
        operators: (&mut Exposed<'_, A>, &mut Exposed<'_, M>),
        q: &Unreliable<[T]>,
        z: &mut Unreliable<[T]>,
        request: &Request<'_>,
        Scratch(cycle): &mut Scratch<T>,
    ) -> Unreliable<f64> {
        if request.first {
            cycle.forget();
        }
        Unreliable::new(cycle.solve(operators, q, z, request, request.gram_schmidt()).reduction)
    }

    fn check(&self, _: &A, m: &M, rows: usize) -> Result<(), Error> {
        crate::error::check_preconditioner(m, rows)
    }

    fn take_failure(&self, m: &M) -> Result<(), Error> {
        Error::of_operator(m)
    }

    fn scratch_bytes(&self, rows: usize, steps: usize) -> usize {
        (steps + 2) * rows * size_of::<T>()
    }

    fn norm_bound(&self, a: &A, m: &M) -> Option<f64> {
        let [m] = a.space().largest([m.norm_bound().unwrap_or(f64::INFINITY)]);
        m.is_finite().then(|| Some(m * a.norm_bound()?))?
    }
}
