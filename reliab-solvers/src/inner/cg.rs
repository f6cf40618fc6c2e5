//! Conjugate gradients as the inner solver.

use reliab_core::{Exposed, Unreliable, UnreliableLevel};
use reliab_linalg::{Operator, Scalar};

use super::{InnerSolver, Request};
use crate::Error;
use crate::krylov::{Column, Conjugate};

/// Preconditioned CG, for a positive definite matrix and preconditioner. It stops early when two
/// directions in a row are not conjugate, and carries on from a solve that was free of faults.
///
/// If two solves in a row meet a direction along which A is not positive, the second returns that
/// direction, for the outer iteration to examine reliably.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct InnerCg;

#[derive(Debug)]
pub struct Scratch<T: Scalar> {
    recurrence: Conjugate<UnreliableLevel, T>,
    suspicious: bool,
}

impl<T: Scalar, A: Operator<T>, M: Operator<T>> InnerSolver<T, A, M> for InnerCg {
    type Scratch = Scratch<T>;

    fn scratch(&self, rows: usize, _: usize) -> Result<Scratch<T>, Error> {
        Ok(Scratch { recurrence: Conjugate::new(rows)?, suspicious: false })
    }

    fn solve(
        &self,
        operators: (&mut Exposed<'_, A>, &mut Exposed<'_, M>),
        q: &Unreliable<[T]>,
        z: &mut Unreliable<[T]>,
        request: &Request<'_>,
        scratch: &mut Scratch<T>,
    ) -> Unreliable<f64> {
        scratch.recurrence.begin(q, request.carry_on);
        let end = scratch.recurrence.run(operators, z, request);
        let suspect = end.last == Some(Column::RankDeficient);
        let again = suspect && scratch.suspicious && !request.first;
        scratch.suspicious = suspect && !again;
        if again {
            z.copy_from(scratch.recurrence.direction());
        }
        Unreliable::new(if again { f64::NAN } else { end.reduction })
    }

    fn check(&self, _: &A, m: &M, rows: usize) -> Result<(), Error> {
        crate::error::check_preconditioner(m, rows)
    }

    fn take_failure(&self, m: &M) -> Result<(), Error> {
        Error::of_operator(m)
    }

    fn scratch_bytes(&self, rows: usize, _: usize) -> usize {
        4 * rows * size_of::<T>()
    }

    fn carries_on(&self) -> bool {
        true
    }
}
