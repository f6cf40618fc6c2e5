//! A sparse format that suits SIMD.

use std::ops::Range;

use reliab_core::{At, Failable, Level, Vector};

use super::norms::AbsoluteSums;
use super::slicing::{Purpose, Slicing};
use crate::compensated::Compensated;
use crate::kernel::{Layout, bare, bare_mut, count, count_structure, modulus};
use crate::team::by_chunks;
use crate::{Csr, Error, Operator, Scalar};

/// A copy of a [`Csr`] matrix for fast products.
///
/// It is cut into slices of 16 rows. A slice whose entries lie on few diagonals, as those of a
/// stencil do, stores the diagonals whole, with one index for 16 values. Others stay in rows.
#[derive(Debug, Clone, Failable)]
pub struct Sliced<T: Scalar> {
    #[failable(structure)]
    layout: Layout,
    #[failable(structure)]
    nonzeros: usize,
    values: Vector<T>,
}

impl<T: Scalar> Sliced<T> {
    /// Converts `a`, whose entries must be finite.
    pub fn new(a: &Csr<T>) -> Result<Self, Error> {
        a.validate()?;
        Self::from_rows(Purpose::Product, (a.rows(), a.columns()), |i| a.row(i))
    }

    /// The matrix of this shape, with the sorted columns and the values `row(i)`. Short rows are
    /// padded, which takes more memory and less time.
    ///
    /// # Panics
    ///
    /// If a column is out of range.
    pub fn padded<'a>(
        shape: (usize, usize),
        row: impl Fn(usize) -> (&'a [u32], &'a [T]) + Sync,
    ) -> Result<Self, Error> {
        Self::from_rows(Purpose::PaddedProduct, shape, row)
    }

    fn from_rows<'a>(
        purpose: Purpose,
        (rows, columns): (usize, usize),
        row: impl Fn(usize) -> (&'a [u32], &'a [T]) + Sync,
    ) -> Result<Self, Error> {
        let nonzeros = (0..rows).map(|i| row(i).0.len()).sum();
        let (layout, values) =
            Slicing { rows, columns, first_column: 0, purpose }.slice(row, &[])?;
        Ok(Self { layout, nonzeros, values })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.layout.shape().0
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.layout.shape().1
    }

    /// The values that a product reads, and the bytes of its indices.
    pub fn traffic(&self) -> (usize, usize) {
        (self.values.len(), self.layout.bytes())
    }

    /// `y = A x`, and then `finish(rows, y[rows])` for each chunk while it is in the cache.
    pub fn product_then(
        &self,
        x: &[T],
        y: &mut [T],
        finish: impl Fn(Range<usize>, &mut [T]) + Sync,
    ) {
        by_chunks(y, |rows, y| {
            (T::kernels().sliced_chunk)(&self.layout, &self.values, x, rows.start, y);
            finish(rows, y);
        });
    }
}

impl<T: Scalar> Operator<T> for Sliced<T> {
    fn dimensions<L: Level>(a: &At<L, Self>) -> (usize, usize) {
        a.fields().layout.shape()
    }

    fn multiply<L: Level>(a: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        let Self { layout, nonzeros, values, .. } = bare(a);
        let entries = values.len().min(*nonzeros);
        count::<L, T>(entries, (values.len() + x.len() + y.len()) * size_of::<T>());
        count_structure(layout.bytes());
        (T::kernels().sliced_product)(layout, values, bare(x), bare_mut(y));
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
