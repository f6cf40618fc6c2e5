//! The factors, and a solve with them.

use reliab_core::{At, Failable, Level, Vector};
use reliab_linalg::kernel::{Dimension, Panels, Supernodes, count, count_structure};
use reliab_linalg::{Operator, Scalar, Scratch};

use crate::bare::{bare, bare_mut};

/// The factors that [`Multifrontal`](super::Multifrontal) makes. Applying them solves with both.
#[derive(Debug, Clone, Failable)]
pub struct Supernodal<T: Scalar> {
    /// The panels of L, and then those of `Uᴴ` unless they are the same.
    pub(super) values: Vector<T>,
    /// The scales of the rows and then of the columns, in the order of the factors.
    pub(super) scales: Vector<T::Real>,
    /// The row of A that each row of the factors stands for, and then the place of each column of A.
    #[failable(structure)]
    pub(super) order: Vec<u32>,
    #[failable(structure)]
    pub(super) supernodes: Supernodes,
    #[failable(structure)]
    pub(super) tallest: Dimension,
    #[failable(structure)]
    pub(super) scratch: Scratch,
}

impl<T: Scalar> Supernodal<T> {
    /// The number of stored values.
    pub fn stored(&self) -> usize {
        self.values.len()
    }

    /// The values that a solve reads, and the bytes of its indices.
    pub(crate) fn traffic(&self) -> (usize, usize) {
        let indices = 2 * size_of_val(&*self.supernodes.indices) + size_of_val(&*self.order);
        (2 * self.triangle(), indices)
    }

    /// The values of L. A fault may have struck the number.
    fn triangle(&self) -> usize {
        self.supernodes.starts.last().map_or(0, |ends| ends[2].min(self.values.len()))
    }

    #[inline(never)]
    pub(crate) fn solve(&self, x: &[T], y: &mut [T]) {
        let size = self.scales.len() / 2;
        assert!(x.len() == size && y.len() == size, "the vectors do not fit the factors");
        let ((rows, places), (of_rows, of_columns)) =
            (self.order.split_at(size), self.scales.split_at(size));
        let last = size.saturating_sub(1);
        self.scratch.unzeroed(size + self.tallest.get(), |scratch| {
            let (z, work) = scratch.split_at_mut(size);
            for ((z, &row), &scale) in z.iter_mut().zip(rows).zip(of_rows) {
                *z = x[last.min(row as usize)].scale(scale);
            }
            let (lower, upper) =
                (&*self.values, &self.values[self.values.len() - self.triangle()..]);
            Panels { supernodes: &self.supernodes, lower, upper }.solve(z, work);
            z.iter_mut().zip(of_columns).for_each(|(z, &scale)| *z = z.scale(scale));
            y.iter_mut().zip(places).for_each(|(y, &place)| *y = z[last.min(place as usize)]);
        });
    }
}

impl<T: Scalar> Operator<T> for Supernodal<T> {
    fn dimensions<L: Level>(m: &At<L, Self>) -> (usize, usize) {
        (m.fields().scales.len() / 2, m.fields().scales.len() / 2)
    }

    fn multiply<L: Level>(m: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        let (values, indices) = bare(m).traffic();
        count::<L, T>(values, (values + 8 * y.len()) * size_of::<T>());
        count_structure(indices);
        bare(m).solve(bare(x), bare_mut(y));
    }
}
