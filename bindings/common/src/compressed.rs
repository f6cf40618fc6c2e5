//! A caller's square matrix in compressed rows or columns.

use bytemuck::cast_slice;
use reliab_linalg::{Csr, Scalar, SparseIndex, SparseView};

use crate::Error;

/// The arrays, of which nothing is known until they are read.
pub struct Compressed<'a, I, T> {
    /// The rows, and so the columns.
    pub rows: usize,
    /// Whether the offsets are those of rows.
    pub by_rows: bool,
    /// Where each row or column starts, and then the number of entries.
    pub offsets: &'a [I],
    /// The column or the row of each entry.
    pub indices: &'a [I],
    /// The entries, of which repeated ones add up.
    pub values: &'a [T],
}

impl<I: SparseIndex, T: Scalar> Compressed<'_, I, T> {
    /// Checks them, and makes a copy.
    pub fn read(&self) -> Result<Csr<T>, Error> {
        let Self { rows, by_rows, offsets, indices, values } = *self;
        let view = if by_rows { SparseView::by_rows } else { SparseView::by_columns };
        Ok(view(rows, rows, offsets, indices, values)?.try_into()?)
    }

    /// Whether `copy` has the very same arrays, as it has of sorted rows with no repeats.
    pub fn is_stored_as(&self, copy: &Csr<T>) -> bool {
        let is = |theirs: I, ours: usize| theirs.position() == ours;
        let (offsets, indices) = (copy.offsets(), copy.indices());
        self.by_rows
            && (self.offsets.len(), self.indices.len()) == (offsets.len(), indices.len())
            && self.offsets.iter().zip(offsets).fold(true, |all, (&a, &b)| all & is(a, b))
            && self.indices.iter().zip(indices).fold(true, |all, (&a, &b)| all & is(a, b as usize))
            && cast_slice::<T, u8>(self.values) == cast_slice::<T, u8>(copy.values())
    }
}
