//! A sparse format that suits SIMD.

use reliab_core::{At, Failable, Level, Vector};

use super::norms::AbsoluteSums;
use super::sharing::{must_be_plain, share};
use super::slicing::{Purpose, Slicing};
use crate::compensated::Compensated;
use crate::kernel::{Finish, Layout, bare, bare_mut, count, count_structure, modulus};
use crate::{Csr, Error, Operator, Scalar};

/// A copy of a [`Csr`] matrix for fast products.
///
/// It is cut into slices of 16 rows. A slice whose entries lie on few diagonals, as those of a
/// stencil do, stores the diagonals whole, with one index for 16 values. Others stay in rows,
/// which are padded to one length if they are short. Slices that have the same values share them.
#[derive(Debug, Clone, Failable)]
pub struct Sliced<T: Scalar> {
    #[failable(structure)]
    layout: Layout,
    values: Vector<T>,
}

impl<T: Scalar> Sliced<T> {
    /// Converts `a`, whose entries must be finite.
    pub fn new(a: &Csr<T>) -> Result<Self, Error> {
        a.validate()?;
        Self::from_rows((a.rows(), a.columns()), |i| a.row(i))
    }

    /// The matrix of this shape, with the sorted columns and the values `row(i)`.
    ///
    /// # Panics
    ///
    /// If a column is out of range.
    pub fn from_rows<'a>(
        (rows, columns): (usize, usize),
        row: impl Fn(usize) -> (&'a [u32], &'a [T]) + Sync,
    ) -> Result<Self, Error> {
        let purpose = if must_be_plain() { Purpose::Product } else { Purpose::PaddedProduct };
        let (mut layout, mut values) =
            Slicing { rows, columns, first_column: 0, purpose }.slice(row, &[])?;
        share(&mut layout, &mut values)?;
        Ok(Self { layout, values })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.layout.shape().0
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.layout.shape().1
    }

    /// The multiply-adds of a product, the values that it reads, and the bytes of its indices.
    pub fn traffic(&self) -> [usize; 3] {
        self.layout.traffic(&self.values)
    }

    /// `y = A x`, or what `finish` makes of that.
    pub fn product(&self, x: &[T], finish: Finish<'_, T>, y: &mut [T]) {
        (T::kernels().sliced_product)(&self.layout, &self.values, x, finish, y);
    }
}

impl<T: Scalar> Operator<T> for Sliced<T> {
    fn dimensions<L: Level>(a: &At<L, Self>) -> (usize, usize) {
        a.fields().layout.shape()
    }

    fn multiply<L: Level>(a: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        let [entries, values, indices] = bare(a).traffic();
        count::<L, T>(entries, (values + x.len() + y.len()) * size_of::<T>());
        count_structure(indices);
        bare(a).product(bare(x), Finish::Product, bare_mut(y));
    }

    fn precise_residual(&self, x: &[T], b: &[T], r: &mut [T]) -> bool {
        let mut sums = vec![Compensated::default(); r.len()];
        self.layout.for_each_entry(&self.values, |i, j, value| sums[i].add_product(-value, x[j]));
        Compensated::residual(sums, b, r);
        true
    }

    fn absolute_product(&self, x: &[T], y: &mut [f64]) -> bool {
        y.fill(0.0);
        self.layout.for_each_entry(&self.values, |i, j, value| {
            y[i] += modulus(value) * modulus(x[j]);
        });
        true
    }

    fn norm_bound(&self) -> Option<f64> {
        let (rows, columns) = self.layout.shape();
        let mut sums = AbsoluteSums::new(rows, columns);
        self.layout.for_each_entry(&self.values, |i, j, value| sums.add(i, j, value.magnitude()));
        Some(sums.norm_bound())
    }
}
