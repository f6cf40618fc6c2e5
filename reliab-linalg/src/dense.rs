//! Dense matrices.

use std::ops::Range;

use reliab_core::{At, Failable, Level, ReliableLevel, Vector};

use crate::compensated::Compensated;
use crate::kernel::{Columns, bare, bare_mut, count, modulus};
use crate::ordinal::ordinal;
use crate::sealed::Sealed;
use crate::{Error, Operator, Scalar};

/// A dense matrix, stored column by column. At a level, use it through [`DenseOps`].
#[derive(Debug, Clone, PartialEq, Failable)]
pub struct Dense<T: Scalar> {
    #[failable(structure)]
    rows: usize,
    #[failable(structure)]
    columns: usize,
    values: Vector<T>,
}

#[track_caller]
fn span(rows: usize, columns: usize, j: usize) -> Range<usize> {
    assert!(j < columns, "column {j} of a matrix with {columns}");
    j * rows..(j + 1) * rows
}

impl<T: Scalar> Dense<T> {
    /// The matrix with `entry(i, j)` in row `i` and column `j`.
    pub fn from_fn(
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(usize, usize) -> T,
    ) -> Result<Self, Error> {
        let mut values = Vector::try_zeros(rows.saturating_mul(columns))?;
        for (j, column) in values.chunks_mut(rows.max(1)).enumerate() {
            for (i, slot) in column.iter_mut().enumerate() {
                *slot = entry(i, j);
            }
        }
        Ok(Self { rows, columns, values })
    }

    /// The matrix with these rows.
    pub fn from_rows<R: AsRef<[T]>>(rows: &[R]) -> Result<Self, Error> {
        let columns = rows.first().map_or(0, |row| row.as_ref().len());
        match rows.iter().position(|row| row.as_ref().len() != columns) {
            Some(i) => Err(Error::Parameter(format!(
                "row {} has {} entries, and the first has {columns}",
                ordinal(i),
                rows[i].as_ref().len()
            ))),
            None => Self::from_fn(rows.len(), columns, |i, j| rows[i].as_ref()[j]),
        }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Column `j`. Panics if there is none.
    #[track_caller]
    pub fn column(&self, j: usize) -> &[T] {
        &self.values[span(self.rows, self.columns, j)]
    }
}

impl<T: Scalar> Operator<T> for Dense<T> {
    fn dimensions<L: Level>(a: &At<L, Self>) -> (usize, usize) {
        (*a.fields().rows, *a.fields().columns)
    }

    fn multiply<L: Level>(a: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        let (rows, columns) = Self::dimensions(a);
        assert_eq!((y.len(), x.len()), (rows, columns), "the vectors do not fit the matrix");
        let values = bare(a.fields().values);
        count::<L, T>(values.len(), (values.len() + rows + columns) * size_of::<T>());
        let panel = Columns::Panel { values, stride: rows, count: columns };
        (T::kernels().update)(panel, bare(x), T::zero(), &mut [bare_mut(y)], &mut []);
    }

    fn validate(&self) -> Result<(), Error> {
        let invalid = self.values.iter().position(|value| !value.is_finite());
        invalid.map_or(Ok(()), |at| {
            Err(Error::NotFinite { row: at % self.rows, column: at / self.rows })
        })
    }

    fn precise_residual(&self, x: &[T], b: &[T], r: &mut [T]) -> bool {
        count::<ReliableLevel, T>(5 * self.values.len(), size_of_val(&*self.values));
        let mut sums = vec![Compensated::default(); self.rows];
        for (j, &x) in x.iter().enumerate() {
            let terms = sums.iter_mut().zip(self.column(j));
            terms.for_each(|(sum, &a)| sum.add_product(a, -x));
        }
        Compensated::residual(sums, b, r);
        true
    }

    fn absolute_product(&self, x: &[T], y: &mut [f64]) -> bool {
        count::<ReliableLevel, T>(self.values.len(), size_of_val(&*self.values));
        y.fill(0.0);
        for (j, &x) in x.iter().enumerate() {
            let size = modulus(x);
            y.iter_mut().zip(self.column(j)).for_each(|(y, &a)| *y += modulus(a) * size);
        }
        true
    }

    fn norm_bound(&self) -> Option<f64> {
        Some((T::kernels().norm)(&self.values))
    }
}

/// The entries of a [`Dense`] matrix at level `L`. All panic on a row or a column out of range.
pub trait DenseOps<L, T>: Sealed {
    /// Column `j`.
    fn column(&self, j: usize) -> &At<L, [T]>;

    /// Several different columns, writable.
    fn columns_mut<const K: usize>(&mut self, columns: [usize; K]) -> [&mut At<L, [T]>; K];

    /// Exchanges two rows.
    fn swap_rows(&mut self, i: usize, k: usize);
}

impl<L: Level, T: Scalar> DenseOps<L, T> for At<L, Dense<T>> {
    #[track_caller]
    fn column(&self, j: usize) -> &At<L, [T]> {
        let a = self.fields();
        &a.values[span(*a.rows, *a.columns, j)]
    }

    #[track_caller]
    fn columns_mut<const K: usize>(&mut self, columns: [usize; K]) -> [&mut At<L, [T]>; K] {
        let a = self.fields_mut();
        let spans = columns.map(|j| span(*a.rows, *a.columns, j));
        let parts = a.values.elements_mut().get_disjoint_mut(spans);
        parts.expect("the columns must differ").map(At::from_elements_mut)
    }

    #[track_caller]
    fn swap_rows(&mut self, i: usize, k: usize) {
        let a = self.fields_mut();
        assert!(i.max(k) < *a.rows, "row {} of a matrix with {}", i.max(k), a.rows);
        for column in a.values.elements_mut().chunks_exact_mut(*a.rows) {
            column.swap(i, k);
        }
    }
}
