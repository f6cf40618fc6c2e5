//! The structure of a matrix in slices of rows.
//!
//! A real fault may strike any of it between two checks. So nothing here is trusted: whatever its
//! bits, a slice lies in its arrays, and a column is in range or is clamped where it is used.

use bytemuck::{Pod, Zeroable};
use reliab_core::failable::{Patch, StructureVisitor};
use reliab_core::{Structure, Vector};

use crate::kernel::Dimension;

/// The rows in a slice: one AVX-512 vector of `f32`.
pub(crate) const LANES: usize = 16;

/// A product sums a shorter row from left to right, so padding it changes no bit.
pub(crate) const LONG_ROW: usize = 128;

/// How the entries of a slice are stored. Any bits that name no kind stand for `ROWS`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct SliceKind(usize);

impl SliceKind {
    /// Whole diagonals, in order. Each has one index, the column of its first row, and `LANES`
    /// values, padded with zeros. A product then needs no gather.
    pub(crate) const DIAGONALS: Self = Self(0);
    /// Row by row: `LANES` lengths, and then an index for each value. For a backward sweep, the
    /// entries are in reverse, as they are used.
    pub(crate) const ROWS: Self = Self(1);
    /// The first entry of each row, then the second, and so on, padded with zeros. No branch then
    /// depends on the length of a row. It is only for products.
    pub(crate) const PADDED: Self = Self(2);

    /// The values of a slice that has so many `indices`.
    #[inline(always)]
    pub(crate) fn values(self, indices: usize) -> usize {
        match self {
            Self::DIAGONALS => indices.wrapping_mul(LANES),
            Self::PADDED => indices,
            _ => indices.saturating_sub(LANES),
        }
    }
}

/// Where a slice's indices and values start. The next slice says where the indices end. Slices may share
/// their values.
#[derive(Debug, Clone, Copy)]
#[repr(C)]
pub(crate) struct Slice {
    pub(crate) kind: SliceKind,
    pub(crate) first_index: usize,
    pub(crate) first_value: usize,
}

// SAFETY: it is three words, with no padding.
unsafe impl Zeroable for Slice {}
// SAFETY: as above, and any bits of them are valid.
unsafe impl Pod for Slice {}

// SAFETY: the type is `Pod`.
unsafe impl Structure for Slice {
    fn show_bytes(&self, visitor: &mut StructureVisitor<'_>) {
        visitor(bytemuck::bytes_of(self));
    }

    fn mend_bytes(&mut self, patch: &mut Patch<'_>) {
        patch.apply(bytemuck::bytes_of_mut(self));
    }

    fn show_slice_bytes(slices: &[Self], visitor: &mut StructureVisitor<'_>) {
        visitor(bytemuck::cast_slice(slices));
    }

    fn mend_slice_bytes(slices: &mut [Self], patch: &mut Patch<'_>) {
        patch.apply(bytemuck::cast_slice_mut(slices));
    }
}

/// The structure of a matrix that is cut into slices of `LANES` rows.
#[derive(Debug, Clone, Structure)]
pub struct Layout {
    pub(crate) rows: Dimension,
    pub(crate) columns: Dimension,
    /// Those of the matrix, without any padding.
    pub(crate) entries: usize,
    /// One for each slice, and a sentinel.
    pub(crate) slices: Vec<Slice>,
    pub(crate) indices: Vector<u32>,
}

/// The entries of one slice.
pub(super) enum Stored<'a, T> {
    /// The first column of each diagonal, and as many diagonals.
    Diagonals(&'a [u32], &'a [[T; LANES]]),
    /// An index and a value for each row, step by step.
    Padded(&'a [[u32; LANES]], &'a [[T; LANES]]),
    /// The length of each row, and indices and values as many as those add up to.
    Rows(&'a [u32; LANES], &'a [u32], &'a [T]),
}

impl Layout {
    /// Slice `s`, which is empty if its parts do not fit together.
    #[inline(always)]
    pub(super) fn slice<'a, T>(&'a self, s: usize, values: &'a [T]) -> Stored<'a, T> {
        self.sound_slice(s, values).unwrap_or(Stored::Rows(&[0; LANES], &[], &[]))
    }

    #[inline(always)]
    fn sound_slice<'a, T>(&'a self, s: usize, values: &'a [T]) -> Option<Stored<'a, T>> {
        let [this, next] = self.slices.get(s..)?.first_chunk()?;
        let indices = self.indices.get(this.first_index..next.first_index)?;
        let values = values.get(this.first_value..)?.get(..this.kind.values(indices.len()))?;
        if this.kind == SliceKind::DIAGONALS {
            return Some(Stored::Diagonals(indices, values.as_chunks().0));
        }
        if this.kind == SliceKind::PADDED {
            return Some(Stored::Padded(indices.as_chunks().0, values.as_chunks().0));
        }
        let (lengths, indices) = indices.split_first_chunk()?;
        let total: u64 = lengths.iter().fold(0, |total, &len| total.wrapping_add(len.into()));
        (total == values.len() as u64 && indices.len() == values.len())
            .then_some(Stored::Rows(lengths, indices, values))
    }

    /// Calls `visit(row, column, value)` for each stored value that is in range, the padding too.
    pub(crate) fn for_each_entry<T: Copy>(
        &self,
        values: &[T],
        mut visit: impl FnMut(usize, usize, T),
    ) {
        let (rows, columns) = self.shape();
        let mut visit = |i, j, value| {
            if i < rows && j < columns {
                visit(i, j, value);
            }
        };
        for (s, top) in (0..self.slices.len()).zip((0..).step_by(LANES)) {
            match self.slice(s, values) {
                Stored::Diagonals(firsts, diagonals) => {
                    for (&first, diagonal) in firsts.iter().zip(diagonals) {
                        (0..LANES).for_each(|lane| {
                            visit(top + lane, first as usize + lane, diagonal[lane])
                        });
                    }
                }
                Stored::Padded(indices, values) => {
                    for (indices, values) in indices.iter().zip(values) {
                        (0..LANES).for_each(|lane| {
                            visit(top + lane, indices[lane] as usize, values[lane])
                        });
                    }
                }
                Stored::Rows(lengths, indices, values) => {
                    let mut entries = indices.iter().zip(values);
                    for (i, &len) in (top..).zip(lengths) {
                        let row = entries.by_ref().take(len as usize);
                        row.for_each(|(&j, &value)| visit(i, j as usize, value));
                    }
                }
            }
        }
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.rows.get(), self.columns.get())
    }

    /// The multiply-adds of a pass with these `values`, their number, and the bytes of the structure.
    pub(crate) fn traffic<T>(&self, values: &[T]) -> [usize; 3] {
        let bytes = size_of_val(&*self.slices) + size_of_val(&*self.indices);
        [self.entries.min(self.indices.len() * LANES), values.len(), bytes]
    }
}
