//! One type for all the built-in preconditioners, so that each solver is compiled once for them.

use reliab_core::{At, Failable, Level};
use reliab_linalg::precond::{Factors, Identity, Jacobi};
use reliab_linalg::{Operator, Scalar};

/// At most one of the two lists has an element. With none it is the identity.
#[derive(Debug, Failable)]
pub(super) struct BuiltIn<T: Scalar> {
    identity: Identity,
    jacobi: Vec<Jacobi<T>>,
    factors: Vec<Factors<T>>,
}

impl<T: Scalar> BuiltIn<T> {
    pub(super) fn new(size: usize, jacobi: Option<Jacobi<T>>, factors: Option<Factors<T>>) -> Self {
        Self {
            identity: Identity::new(size),
            jacobi: Vec::from_iter(jacobi),
            factors: Vec::from_iter(factors),
        }
    }

    pub(super) fn blocks(&self) -> usize {
        self.factors.first().map_or(1, Factors::blocks)
    }
}

impl<T: Scalar> Operator<T> for BuiltIn<T> {
    fn dimensions<L: Level>(m: &At<L, Self>) -> (usize, usize) {
        <Identity as Operator<T>>::dimensions(m.fields().identity)
    }

    fn multiply<L: Level>(m: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        match (m.fields().jacobi.elements(), m.fields().factors.elements()) {
            ([jacobi], _) => Jacobi::multiply(jacobi, x, y),
            (_, [factors]) => Factors::multiply(factors, x, y),
            _ => Identity::multiply(m.fields().identity, x, y),
        }
    }

    fn is_identity<L: Level>(m: &At<L, Self>) -> bool {
        m.fields().jacobi.is_empty() && m.fields().factors.is_empty()
    }

    fn norm_bound(&self) -> Option<f64> {
        match self.jacobi.first() {
            Some(jacobi) => jacobi.norm_bound(),
            None => self.factors.is_empty().then_some(1.0),
        }
    }
}
