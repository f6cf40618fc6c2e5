//! One type for all the built-in preconditioners, so that each solver is compiled once for them.

use reliab_core::{At, Failable, Level, Reliable};
use reliab_linalg::precond::{Factors, Identity, Jacobi, Multigrid, Supernodal};
use reliab_linalg::{Operator, Scalar};

/// At most one of the lists has an element. With none it is the identity.
#[derive(Debug, Failable)]
pub(super) struct BuiltIn<T: Scalar> {
    identity: Identity,
    pub(super) jacobi: Vec<Jacobi<T>>,
    pub(super) factors: Vec<Factors<T>>,
    pub(super) multigrid: Vec<Multigrid<T>>,
    pub(super) supernodal: Vec<Supernodal<T>>,
}

impl<T: Scalar> BuiltIn<T> {
    pub(super) fn identity(size: usize) -> Self {
        let (jacobi, factors, multigrid, supernodal) = Default::default();
        Self { identity: Identity::new(size), jacobi, factors, multigrid, supernodal }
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
        let m = m.fields();
        match (
            m.jacobi.elements(),
            m.factors.elements(),
            m.multigrid.elements(),
            m.supernodal.elements(),
        ) {
            ([jacobi], ..) => Jacobi::multiply(jacobi, x, y),
            (_, [factors], ..) => Factors::multiply(factors, x, y),
            (.., [multigrid], _) => Multigrid::multiply(multigrid, x, y),
            (.., [supernodal]) => Supernodal::multiply(supernodal, x, y),
            _ => Identity::multiply(m.identity, x, y),
        }
    }

    fn is_identity<L: Level>(m: &At<L, Self>) -> bool {
        let m = m.fields();
        m.jacobi.len() + m.factors.len() + m.multigrid.len() + m.supernodal.len() == 0
    }

    fn norm_bound(&self) -> Option<f64> {
        match self.jacobi.first() {
            Some(jacobi) => jacobi.norm_bound(),
            None => Self::is_identity(Reliable::from_ref(self)).then_some(1.0),
        }
    }
}
