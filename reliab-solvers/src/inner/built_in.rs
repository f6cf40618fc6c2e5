//! The built-in inner solvers as one type, so that the outer iteration is compiled once for them.

use reliab_core::{Exposed, Unreliable};
use reliab_linalg::{Operator, Scalar};

use super::{InnerBicgstab, InnerCg, InnerGmres, InnerSolver, Request, bicgstab, cg, gmres};
use crate::Error;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum BuiltInMethod {
    Gmres,
    Bicgstab,
    Cg,
}

/// Any method may be handed it. Memory that is never written costs nothing.
pub(crate) struct Scratch<T: Scalar>(gmres::Scratch<T>, bicgstab::Scratch<T>, cg::Scratch<T>);

impl<T: Scalar, A: Operator<T>, M: Operator<T>> InnerSolver<T, A, M> for BuiltInMethod {
    type Scratch = Scratch<T>;

    fn scratch(&self, rows: usize, steps: usize) -> Result<Scratch<T>, Error> {
        let gmres = InnerSolver::<T, A, M>::scratch(&InnerGmres, rows, steps)?;
        let bicgstab = InnerSolver::<T, A, M>::scratch(&InnerBicgstab, rows, steps)?;
        Ok(Scratch(gmres, bicgstab, InnerSolver::<T, A, M>::scratch(&InnerCg, rows, steps)?))
    }

    fn solve(
        &self,
        operators: (&mut Exposed<'_, A>, &mut Exposed<'_, M>),
        q: &Unreliable<[T]>,
        z: &mut Unreliable<[T]>,
        request: &Request<'_>,
        scratch: &mut Scratch<T>,
    ) -> Unreliable<f64> {
        match self {
            Self::Gmres => InnerGmres.solve(operators, q, z, request, &mut scratch.0),
            Self::Bicgstab => InnerBicgstab.solve(operators, q, z, request, &mut scratch.1),
            Self::Cg => InnerCg.solve(operators, q, z, request, &mut scratch.2),
        }
    }

    fn norm_bound(&self, a: &A, m: &M) -> Option<f64> {
        (*self == Self::Gmres).then(|| InnerGmres.norm_bound(a, m)).flatten()
    }

    fn attainable(&self) -> f64 {
        match self {
            Self::Gmres => InnerSolver::<T, A, M>::attainable(&InnerGmres),
            Self::Bicgstab => InnerSolver::<T, A, M>::attainable(&InnerBicgstab),
            // Two solves in single precision then give eight digits.
            Self::Cg => T::EPSILON.powf(0.6),
        }
    }

    fn scratch_bytes(&self, rows: usize, steps: usize) -> usize {
        match self {
            Self::Gmres => InnerSolver::<T, A, M>::scratch_bytes(&InnerGmres, rows, steps),
            Self::Bicgstab => InnerSolver::<T, A, M>::scratch_bytes(&InnerBicgstab, rows, steps),
            Self::Cg => InnerSolver::<T, A, M>::scratch_bytes(&InnerCg, rows, steps),
        }
    }

    fn carries_on(&self) -> bool {
        *self != Self::Gmres
    }
}
