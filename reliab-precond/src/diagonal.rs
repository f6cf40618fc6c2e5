//! No preconditioner, and the diagonal one.

use reliab_core::{At, Failable, Level, Vector};
use reliab_linalg::kernel::count;
use reliab_linalg::team::by_chunks;
use reliab_linalg::{Csr, Error, Operator, Scalar};

use crate::bare::{bare, bare_mut};

/// No preconditioning.
#[derive(Debug, Clone, Copy, Failable)]
pub struct Identity {
    #[failable(structure)]
    size: usize,
}

impl Identity {
    /// The identity on vectors of this length.
    pub const fn new(size: usize) -> Self {
        Self { size }
    }
}

impl<T: Scalar> Operator<T> for Identity {
    fn dimensions<L: Level>(m: &At<L, Self>) -> (usize, usize) {
        (*m.fields().size, *m.fields().size)
    }

    fn multiply<L: Level>(_: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        count::<L, T>(0, 2 * size_of_val(x.elements()));
        y.copy_from(x);
    }

    fn norm_bound(&self) -> Option<f64> {
        Some(1.0)
    }

    fn is_identity<L: Level>(_: &At<L, Self>) -> bool {
        true
    }
}

/// Division by the diagonal.
#[derive(Debug, Clone, Failable)]
pub struct Jacobi<T: Scalar> {
    reciprocals: Vector<T>,
}

impl<T: Scalar> Jacobi<T> {
    /// Takes the diagonal of `a`, which must have no zero.
    pub fn new(a: &Csr<T>) -> Result<Self, Error> {
        let mut reciprocals = Vector::try_zeros(a.square_size()?)?;
        for (row, slot) in reciprocals.iter_mut().enumerate() {
            *slot = super::factors::reciprocal(a.get(row, row), row)?;
        }
        Ok(Self { reciprocals })
    }
}

impl<T: Scalar> Operator<T> for Jacobi<T> {
    fn dimensions<L: Level>(m: &At<L, Self>) -> (usize, usize) {
        (m.fields().reciprocals.len(), m.fields().reciprocals.len())
    }

    fn multiply<L: Level>(m: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        count::<L, T>(x.len() / 2, 3 * size_of_val(x.elements()));
        let (x, reciprocals) = (bare(x), &bare(m).reciprocals);
        by_chunks(bare_mut(y), |rows, y| {
            let terms = x[rows.clone()].iter().zip(&reciprocals[rows]);
            y.iter_mut().zip(terms).for_each(|(y, (&x, &reciprocal))| *y = x * reciprocal);
        });
    }

    fn norm_bound(&self) -> Option<f64> {
        Some(self.reciprocals.iter().map(|entry| entry.magnitude()).fold(0.0, f64::max))
    }
}
