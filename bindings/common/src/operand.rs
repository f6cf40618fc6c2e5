//! One type for every foreign operator, so that FT-GMRES is compiled once for them.

use std::sync::Arc;

use reliab_core::{At, Failable, Level};
use reliab_linalg::{Csr, Error, MatrixFree, Operator, Scalar, Space};
use reliab_precond::Identity;

use crate::failure::{Failure, Latch};

type Callback<T, R> = Box<dyn Fn(&[T], &mut [T]) -> R + Send + Sync>;

/// A function that sets `y = A x`.
pub type Product<T> = Callback<T, Result<(), Failure>>;

/// A matrix or a preconditioner, as the caller gives it.
pub enum Source<T: Scalar> {
    /// Its entries.
    Matrix(Csr<T>),
    /// Its size and its product.
    Callback(usize, Product<T>),
}

/// At most one of the two lists has an element. With none it is the identity.
#[derive(Failable)]
pub(crate) struct Operand<T: Scalar> {
    identity: Identity,
    pub(crate) matrix: Vec<Csr<T>>,
    callback: Vec<MatrixFree<Callback<T, ()>>>,
    #[failable(structure)]
    pub(crate) space: Space,
}

impl<T: Scalar> Operand<T> {
    pub(crate) fn identity(size: usize) -> Self {
        let (matrix, callback) = (Vec::new(), Vec::new());
        Self { identity: Identity::new(size), matrix, callback, space: Space::serial() }
    }

    /// A product that fails is all NaN, which no solver gets far with.
    pub(crate) fn new(source: Source<T>, latch: &Arc<Latch>) -> Self {
        match source {
            Source::Matrix(matrix) => Self { matrix: vec![matrix], ..Self::identity(0) },
            Source::Callback(size, product) => {
                let latch = Arc::clone(latch);
                let product: Callback<T, ()> = Box::new(move |x, y| {
                    if latch.call(|| product(x, y)).is_none() {
                        y.fill(T::from_f64(f64::NAN));
                    }
                });
                let callback = MatrixFree::new("foreign code takes plain arrays", size, product);
                Self { callback: vec![callback], ..Self::identity(0) }
            }
        }
    }

    pub(crate) fn is_callback(&self) -> bool {
        !self.callback.is_empty()
    }
}

impl<T: Scalar> Operator<T> for Operand<T> {
    fn dimensions<L: Level>(a: &At<L, Self>) -> (usize, usize) {
        match (a.fields().matrix.elements(), a.fields().callback.elements()) {
            ([matrix], _) => Csr::dimensions(matrix),
            (_, [callback]) => Operator::<T>::dimensions(callback),
            _ => Operator::<T>::dimensions(a.fields().identity),
        }
    }

    fn multiply<L: Level>(a: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        match (a.fields().matrix.elements(), a.fields().callback.elements()) {
            ([matrix], _) => Csr::multiply(matrix, x, y),
            (_, [callback]) => MatrixFree::multiply(callback, x, y),
            _ => Identity::multiply(a.fields().identity, x, y),
        }
    }

    fn is_identity<L: Level>(a: &At<L, Self>) -> bool {
        a.fields().matrix.is_empty() && a.fields().callback.is_empty()
    }

    fn validate(&self) -> Result<(), Error> {
        self.matrix.iter().try_for_each(Csr::validate)
    }

    fn precise_residual(&self, x: &[T], b: &[T], r: &mut [T]) -> bool {
        self.matrix.first().is_some_and(|matrix| matrix.precise_residual(x, b, r))
    }

    fn absolute_product(&self, x: &[T], y: &mut [f64]) -> bool {
        self.matrix.first().is_some_and(|matrix| matrix.absolute_product(x, y))
    }

    fn norm_bound(&self) -> Option<f64> {
        self.matrix.first().map_or((!self.is_callback()).then_some(1.0), Csr::norm_bound)
    }

    fn neighbours(&self, row: usize) -> &[u32] {
        self.matrix.first().map_or(&[], |matrix| matrix.neighbours(row))
    }

    fn space(&self) -> Space {
        self.space.clone()
    }
}
