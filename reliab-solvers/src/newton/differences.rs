//! The Jacobian's products by finite differences.

use reliab_core::{At, Failable, Level, Reliable, Vector};
use reliab_linalg::{Operator, Scalar, Space, VectorOps};

use crate::Nonlinear;

/// The Jacobian of [`Newton::solve_matrix_free`](crate::Newton::solve_matrix_free):
/// `J v ≈ (F(x + h v) − F(x)) / h`, with `‖h v‖ = √ε (1 + ‖x‖)`. Faults can strike `x` and `F(x)`.
///
/// Knoll and Keyes, *Jacobian-free Newton-Krylov methods: a survey of approaches and applications*
/// (2004).
#[derive(Debug, Failable)]
pub struct Differences<'f, T: Scalar, F: Sync> {
    #[failable(structure)]
    f: &'f F,
    #[failable(structure)]
    distance: f64,
    x: Vector<T>,
    fx: Vector<T>,
}

impl<'f, T: Scalar, F: Nonlinear<T>> Differences<'f, T, F> {
    pub(super) fn at(f: &'f F, x: &[T]) -> Self {
        let x = Reliable::from_ref(x);
        let mut fx = x.zeros_like();
        f.evaluate(x, &mut fx[..]);
        Self {
            f,
            distance: T::EPSILON.sqrt() * (1.0 + *f.space().norm(x)),
            x: x.to_vector().into_inner(),
            fx: fx.into_inner(),
        }
    }
}

impl<T: Scalar, F: Nonlinear<T>> Operator<T> for Differences<'_, T, F> {
    fn dimensions<L: Level>(j: &At<L, Self>) -> (usize, usize) {
        (j.fields().x.len(), j.fields().x.len())
    }

    fn multiply<L: Level>(j: &At<L, Self>, v: &At<L, [T]>, y: &mut At<L, [T]>) {
        let j = j.fields();
        let h = At::<L, f64>::from(*j.distance) / j.f.space().norm(v);
        let h = h.is_finite().select(h, 1.0);
        let mut near = j.x.to_vector();
        near.combine(At::<L, T>::from(T::one()), [(h.cast(), v)]); // x + h v
        j.f.evaluate(&near[..], y);
        let reciprocal = (At::<L, f64>::from(1.0) / h).cast::<T>();
        y.axpy(-T::one(), j.fx);
        y.combine(reciprocal, []);
    }

    fn space(&self) -> Space {
        self.f.space()
    }
}
