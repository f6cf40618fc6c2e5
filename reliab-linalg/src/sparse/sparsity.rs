//! Which entries of a matrix are stored.

use std::ops::Range;

use reliab_core::Structure;

use crate::kernel::{Dimension, prefetch_beyond};
use crate::ordinal::ordinal;
use crate::{Error, fallible};

/// The pattern of a [`Csr`](crate::Csr) matrix. Each row's columns are in range, sorted and distinct.
#[derive(Debug, Clone, PartialEq, Eq, Structure)]
pub struct Sparsity {
    columns: Dimension,
    offsets: Vec<usize>,
    indices: Vec<u32>,
}

impl Sparsity {
    /// The most rows or columns of a matrix.
    pub const MAX_DIMENSION: usize = i32::MAX as usize;

    /// Refuses a shape past that limit.
    pub fn check_shape(rows: usize, columns: usize) -> Result<(), Error> {
        if rows.max(columns) > Self::MAX_DIMENSION {
            let limit = Self::MAX_DIMENSION;
            return Err(Error::Malformed(format!(
                "{rows} by {columns} is past the limit of {limit} rows or columns"
            )));
        }
        Ok(())
    }

    /// Checks the arrays, then sorts each row and sums its repeated columns, in `values` too,
    /// whose end is then left over.
    pub(super) fn new<T: Copy + std::ops::AddAssign>(
        rows: usize,
        columns: usize,
        offsets: Vec<usize>,
        indices: Vec<u32>,
        values: &mut [T],
    ) -> Result<Self, Error> {
        Self::check_shape(rows, columns)?;
        let malformed = |cause: String| Err(Error::Malformed(cause));
        if offsets.len() != rows + 1 {
            return malformed(format!(
                "{rows} rows need {} offsets, not {}",
                rows + 1,
                offsets.len()
            ));
        }
        if indices.len() != values.len() {
            return malformed(format!("{} indices for {} values", indices.len(), values.len()));
        }
        if offsets[0] != 0 || offsets[rows] != indices.len() || !offsets.is_sorted() {
            return malformed(format!(
                "the offsets must rise from 0 to the number of entries, {}",
                indices.len()
            ));
        }
        let mut sparsity = Self { columns: Dimension::new(columns), offsets, indices };
        if !(0..rows).all(|i| sparsity.row(i).is_sorted_by(|a, b| a < b)) {
            sparsity.sort_and_sum(values)?;
        }
        for i in 0..rows {
            if let Some(last) = sparsity.row(i).last().filter(|&&last| last as usize >= columns) {
                return malformed(format!(
                    "row {} has the index {last}, but there are {columns} columns",
                    ordinal(i)
                ));
            }
        }
        Ok(sparsity)
    }

    fn sort_and_sum<T: Copy + std::ops::AddAssign>(
        &mut self,
        values: &mut [T],
    ) -> Result<(), Error> {
        let longest = (0..self.rows()).map(|i| self.span(i).len()).max().unwrap_or(0);
        let (mut row, mut start, mut kept) = (fallible::with_capacity(longest)?, 0, 0);
        // A stable sort allocates as much again.
        fallible::ensure(longest * size_of::<(u32, T)>())?;
        for end in &mut self.offsets[1..] {
            row.clear();
            row.extend((start..*end).map(|k| (self.indices[k], values[k])));
            row.sort_by_key(|entry| entry.0);
            for run in row.chunk_by(|a, b| a.0 == b.0) {
                (self.indices[kept], values[kept]) = run[0];
                run[1..].iter().for_each(|entry| values[kept] += entry.1);
                kept += 1;
            }
            start = std::mem::replace(end, kept);
        }
        self.indices.truncate(kept);
        Ok(())
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.offsets.len() - 1
    }

    /// The number of columns.
    #[inline]
    pub fn columns(&self) -> usize {
        self.columns.get()
    }

    /// Where each row starts among the entries, and then their number.
    #[inline]
    pub fn offsets(&self) -> &[usize] {
        &self.offsets
    }

    /// The column of each entry.
    #[inline]
    pub fn indices(&self) -> &[u32] {
        &self.indices
    }

    /// The positions of row `i` among the entries.
    #[inline]
    pub fn span(&self, i: usize) -> Range<usize> {
        // Offsets that a fault has struck must not lead outside the entries.
        let end = self.offsets[i + 1].min(self.indices.len());
        self.offsets[i].min(end)..end
    }

    /// The columns and the values of each row from `first` on. A row whose offsets are damaged is
    /// empty or wrong, and a column may be out of range.
    #[inline(always)]
    pub(crate) fn rows_from<'a, T>(
        &'a self,
        first: usize,
        values: &'a [T],
    ) -> impl Iterator<Item = (&'a [u32], &'a [T])> {
        let len = values.len().min(self.indices.len());
        let (indices, values) = (&self.indices[..len], &values[..len]);
        self.offsets[first..].windows(2).map(|ends| {
            prefetch_beyond(indices.as_ptr().wrapping_add(ends[0]));
            prefetch_beyond(values.as_ptr().wrapping_add(ends[0]));
            let row = indices.get(ends[0]..ends[1]).zip(values.get(ends[0]..ends[1]));
            row.unwrap_or_default()
        })
    }

    #[track_caller]
    pub(crate) fn assert_fits(&self, x: usize, y: usize) {
        assert!(x == self.columns() && y == self.rows(), "the vectors do not fit the matrix");
    }

    /// The bytes of its offsets and indices.
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(self.offsets()) + size_of_val(self.indices())
    }

    /// The columns of row `i`.
    #[inline]
    pub fn row(&self, i: usize) -> &[u32] {
        &self.indices[self.span(i)]
    }
}
