//! Compressed sparse rows.

use std::sync::Arc;

use reliab_core::{At, Failable, Level, ReliableLevel, Structure, Vector};

use super::Sparsity;
use super::norms::AbsoluteSums;
use crate::kernel::{bare, bare_mut, count, count_structure};
use crate::ordinal::ordinal;
use crate::sealed::Sealed;
use crate::{Error, Operator, Scalar, fallible, team};

/// A sparse matrix in compressed rows, with 32-bit column indices.
#[derive(Debug, Clone, PartialEq, Failable, Structure)]
pub struct Csr<T: Scalar> {
    #[failable(structure)]
    sparsity: Arc<Sparsity>,
    values: Vector<T>,
}

impl<T: Scalar> Csr<T> {
    /// The matrix whose row `i` has the entries `offsets[i]..offsets[i + 1]`. Unsorted columns are
    /// sorted, repeated ones are summed, and explicit zeros are kept.
    #[inline(never)]
    pub fn from_parts(
        rows: usize,
        columns: usize,
        offsets: Vec<usize>,
        indices: Vec<u32>,
        mut values: Vec<T>,
    ) -> Result<Self, Error> {
        let sparsity = Sparsity::new(rows, columns, offsets, indices, &mut values)?;
        Self::with_copy(sparsity, &values)
    }

    /// [`from_parts`](Self::from_parts), which copies the values only if a column is repeated.
    #[inline(never)]
    pub fn from_storage(
        rows: usize,
        columns: usize,
        offsets: Vec<usize>,
        indices: Vec<u32>,
        mut values: Vector<T>,
    ) -> Result<Self, Error> {
        let sparsity = Sparsity::new(rows, columns, offsets, indices, &mut values)?;
        if sparsity.indices().len() < values.len() {
            return Self::with_copy(sparsity, &values);
        }
        Ok(Self { sparsity: Arc::new(sparsity), values })
    }

    fn with_copy(sparsity: Sparsity, values: &[T]) -> Result<Self, Error> {
        let mut aligned = Vector::try_zeros(sparsity.indices().len())?;
        team::by_chunks(&mut aligned, |part, copy| copy.copy_from_slice(&values[part]));
        Ok(Self { sparsity: Arc::new(sparsity), values: aligned })
    }

    /// The matrix with these `(row, column, value)` entries, in any order. Repeats are summed.
    #[inline(never)]
    pub fn from_triplets(
        rows: usize,
        columns: usize,
        entries: &[(usize, usize, T)],
    ) -> Result<Self, Error> {
        Sparsity::check_shape(rows, columns)?;
        if let Some((i, j, _)) = entries.iter().find(|(i, j, _)| *i >= rows || *j >= columns) {
            return Err(Error::Malformed(format!(
                "the index ({i}, {j}) is outside a {rows} by {columns} matrix"
            )));
        }
        Self::bucketed(rows, columns, || entries.iter().copied())
    }

    /// [`from_triplets`](Self::from_triplets) by a counting sort, in two passes over the `entries`.
    ///
    /// # Panics
    ///
    /// If a row is out of range, or the passes differ.
    pub fn bucketed<I: Iterator<Item = (usize, usize, T)>>(
        rows: usize,
        columns: usize,
        entries: impl Fn() -> I,
    ) -> Result<Self, Error> {
        let mut offsets = fallible::zeros(rows + 2)?;
        entries().for_each(|(i, _, _)| offsets[i + 2] += 1);
        for i in 2..offsets.len() {
            offsets[i] += offsets[i - 1];
        }
        let (mut indices, mut values) =
            (fallible::zeros(offsets[rows + 1])?, Vector::try_zeros(offsets[rows + 1])?);
        entries().for_each(|(i, j, value)| {
            let next = &mut offsets[i + 1];
            (indices[*next], values[*next]) = (j as u32, value);
            *next += 1;
        });
        offsets.pop();
        Self::from_storage(rows, columns, offsets, indices, values)
    }

    /// The non-zero entries of these rows.
    pub fn from_dense<R: AsRef<[T]>>(rows: &[R]) -> Result<Self, Error> {
        let columns = rows.first().map_or(0, |row| row.as_ref().len());
        if let Some(i) = rows.iter().position(|row| row.as_ref().len() != columns) {
            return Err(Error::Malformed(format!(
                "row {} differs in length from the first",
                ordinal(i)
            )));
        }
        Self::nonzeros_of(rows.len(), columns, |i, j| rows[i].as_ref()[j])
    }

    /// The non-zero entries of the dense matrix with `entry(i, j)` in row `i` and column `j`.
    pub(crate) fn nonzeros_of(
        rows: usize,
        columns: usize,
        entry: impl Fn(usize, usize) -> T + Copy,
    ) -> Result<Self, Error> {
        Sparsity::check_shape(rows, columns)?;
        Self::bucketed(rows, columns, || {
            let all = (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j, entry(i, j))));
            all.filter(|entry| entry.2 != T::zero())
        })
    }

    /// The square matrix with this diagonal.
    pub fn from_diagonal(diagonal: &[T]) -> Result<Self, Error> {
        Self::bucketed(diagonal.len(), diagonal.len(), || {
            diagonal.iter().enumerate().map(|(i, &d)| (i, i, d))
        })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.sparsity.rows()
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.sparsity.columns()
    }

    /// The number of stored entries.
    pub fn nonzeros(&self) -> usize {
        self.values.len()
    }

    /// Where each row starts among the entries, and then their number.
    pub fn offsets(&self) -> &[usize] {
        self.sparsity.offsets()
    }

    /// The column of each entry.
    pub fn indices(&self) -> &[u32] {
        self.sparsity.indices()
    }

    /// The value of each entry.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// The value of each entry, writable.
    pub fn values_mut(&mut self) -> &mut [T] {
        &mut self.values
    }

    /// The columns and the values of row `i`.
    #[inline]
    pub fn row(&self, i: usize) -> (&[u32], &[T]) {
        (self.sparsity.row(i), &self.values[self.sparsity.span(i)])
    }

    /// Each `(column, value)` of row `i`.
    #[inline]
    pub fn row_entries(&self, i: usize) -> impl Iterator<Item = (usize, T)> + Clone {
        let (columns, values) = self.row(i);
        columns.iter().zip(values).map(|(&j, &value)| (j as usize, value))
    }

    /// Each `(row, column, value)`, row by row.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, T)> {
        (0..self.rows()).flat_map(|i| self.row_entries(i).map(move |(j, value)| (i, j, value)))
    }

    /// The entry in row `i` and column `j`, which is zero if it is not stored.
    pub fn get(&self, i: usize, j: usize) -> T {
        let (columns, values) = self.row(i);
        columns.binary_search_by_key(&j, |&column| column as usize).map_or(T::zero(), |k| values[k])
    }

    /// The root of the sum of the squared moduli.
    pub fn frobenius_norm(&self) -> f64 {
        (T::kernels().norm)(&self.values)
    }

    /// The matrix with the same pattern, which is shared, and the values `entry(row, column, value)`.
    pub fn map<S: Scalar>(
        &self,
        entry: impl Fn(usize, usize, T) -> S + Sync,
    ) -> Result<Csr<S>, Error> {
        let mut values = Vector::try_zeros(self.nonzeros())?;
        team::by_rows(self.offsets(), &mut values, |rows, part| {
            let mut slots = part.iter_mut();
            for i in rows {
                self.row_entries(i)
                    .zip(&mut slots)
                    .for_each(|((j, value), slot)| *slot = entry(i, j, value));
            }
        });
        Ok(Csr { sparsity: Arc::clone(&self.sparsity), values })
    }

    /// `Aᵀ`, or `Aᴴ` if it is to be `conjugate`.
    #[inline(never)]
    pub fn transposed(&self, conjugate: bool) -> Result<Self, Error> {
        let mirrored =
            |(i, j, value): (_, _, T)| (j, i, if conjugate { value.conj() } else { value });
        Self::bucketed(self.columns(), self.rows(), || self.triplets().map(mirrored))
    }

    /// The product with a plain vector.
    ///
    /// # Panics
    ///
    /// If `x` does not have one entry for each column.
    pub fn product(&self, x: &[T]) -> Vector<T> {
        let mut y = Vector::zeros(self.rows());
        Self::multiply(At::from_ref(self), At::from_ref(x), At::from_mut(&mut *y));
        y
    }

    /// Which entries are stored.
    pub fn pattern(&self) -> &Sparsity {
        &self.sparsity
    }

    /// The number of rows, if that of the columns is the same.
    pub fn square_size(&self) -> Result<usize, Error> {
        let (rows, columns) = (self.rows(), self.columns());
        if rows == columns { Ok(rows) } else { Err(Error::NotSquare { rows, columns }) }
    }
}

impl<T: Scalar> Operator<T> for Csr<T> {
    fn dimensions<L: Level>(a: &At<L, Self>) -> (usize, usize) {
        (a.sparsity().rows(), a.sparsity().columns())
    }

    fn multiply<L: Level>(a: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        let Self { sparsity, values } = bare(a);
        count::<L, T>(values.len(), (values.len() + x.len() + y.len()) * size_of::<T>());
        count_structure(sparsity.bytes());
        (T::kernels().csr_product)(sparsity, values, bare(x), bare_mut(y));
    }

    fn validate(&self) -> Result<(), Error> {
        if self.frobenius_norm().is_finite() {
            return Ok(());
        }
        let invalid = self.triplets().find(|entry| !entry.2.is_finite());
        invalid.map_or(Ok(()), |(row, column, _)| Err(Error::NotFinite { row, column }))
    }

    fn precise_residual(&self, x: &[T], b: &[T], r: &mut [T]) -> bool {
        count::<ReliableLevel, T>(5 * self.nonzeros(), self.nonzeros() * (size_of::<T>() + 4));
        (T::kernels().precise_residual)(&self.sparsity, &self.values, x, b, r);
        true
    }

    fn absolute_product(&self, x: &[T], y: &mut [f64]) -> bool {
        count::<ReliableLevel, T>(self.nonzeros(), size_of_val(self.values()));
        count_structure(self.sparsity.bytes());
        (T::kernels().absolute_product)(&self.sparsity, &self.values, x, y);
        true
    }

    fn norm_bound(&self) -> Option<f64> {
        let mut sums = AbsoluteSums::new(self.rows(), self.columns());
        self.triplets().for_each(|(i, j, value)| sums.add(i, j, value.magnitude()));
        Some(sums.norm_bound())
    }

    fn neighbours(&self, row: usize) -> &[u32] {
        self.sparsity.row(row)
    }
}

/// The parts of a [`Csr`] matrix at a level, for kernels of your own.
pub trait CsrOps<L, T>: Sealed {
    /// The pattern, which is reliable at any level.
    fn sparsity(&self) -> &Sparsity;

    /// The values, at the matrix's level.
    fn entries(&self) -> &At<L, [T]>;
}

impl<L: Level, T: Scalar> CsrOps<L, T> for At<L, Csr<T>> {
    fn sparsity(&self) -> &Sparsity {
        self.fields().sparsity
    }

    fn entries(&self) -> &At<L, [T]> {
        &self.fields().values[..]
    }
}
