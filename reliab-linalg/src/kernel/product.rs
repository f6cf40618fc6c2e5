//! Sparse matrix-vector products.

use pulp::Simd;

use super::lanes::{Lanes, dispatched};
use super::team::by_chunks;
use crate::sparse::Sparsity;

/// The rows in a slice: one AVX-512 vector of `f32`.
pub(crate) const LANES: usize = 16;

/// How the entries of a slice are stored.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum SliceKind {
    /// Whole diagonals, in order. Each has one index, the column of its first row, and `LANES`
    /// values, padded with zeros. A product then needs no gather.
    Diagonals,
    /// Row by row: `LANES` lengths, and then an index for each value.
    Rows,
}

/// Where a slice's indices and values start. The next slice says where they end.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Slice {
    pub(crate) kind: SliceKind,
    pub(crate) first_index: usize,
    pub(crate) first_value: usize,
}

/// The structure of a matrix that is cut into slices of `LANES` rows.
///
/// Every column that it names is below `columns`, which the kernels rely on.
#[derive(Debug, Clone)]
pub struct Layout {
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    /// One for each slice, and a sentinel.
    pub(crate) slices: Vec<Slice>,
    pub(crate) indices: Vec<u32>,
}

impl Layout {
    #[inline(always)]
    pub(super) fn slice<'a, T>(
        &'a self,
        s: usize,
        values: &'a [T],
    ) -> (SliceKind, &'a [u32], &'a [T]) {
        let (this, next) = (self.slices[s], self.slices[s + 1]);
        (
            this.kind,
            &self.indices[this.first_index..next.first_index],
            &values[this.first_value..next.first_value],
        )
    }

    /// Calls `visit(row, column, value)` for each stored value, the padding too.
    pub(crate) fn for_each_entry<T: Copy>(
        &self,
        values: &[T],
        mut visit: impl FnMut(usize, usize, T),
    ) {
        for (s, top) in (0..self.rows).step_by(LANES).enumerate() {
            match self.slice(s, values) {
                (SliceKind::Diagonals, firsts, values) => {
                    for (&first, diagonal) in firsts.iter().zip(values.as_chunks::<LANES>().0) {
                        (0..LANES).for_each(|lane| {
                            visit(top + lane, first as usize + lane, diagonal[lane])
                        });
                    }
                }
                (SliceKind::Rows, indices, values) => {
                    let mut entries = indices[LANES..].iter().zip(values);
                    for (i, &len) in (top..).zip(&indices[..LANES]) {
                        entries
                            .by_ref()
                            .take(len as usize)
                            .for_each(|(&j, &value)| visit(i, j as usize, value));
                    }
                }
            }
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.slices) + size_of_val(&*self.indices)
    }
}

/// `Σ values[k]·x[indices[k]]`.
///
/// # Safety
///
/// Every index is below `x.len()`.
#[inline(always)]
pub(super) unsafe fn row_dot<T: Lanes>(indices: &[u32], values: &[T], x: &[T]) -> T {
    // SAFETY: the caller vouches for the indices.
    let at = |j: u32| unsafe { *x.get_unchecked(j as usize) };
    let ((index_pairs, last_index), (value_pairs, last_value)) =
        (indices.as_chunks::<2>(), values.as_chunks::<2>());
    let (mut even, mut odd) = (T::zero(), T::zero());
    for (j, a) in index_pairs.iter().zip(value_pairs) {
        even += a[0] * at(j[0]);
        odd += a[1] * at(j[1]);
    }
    if let ([j], [a]) = (last_index, last_value) {
        even += *a * at(*j);
    }
    even + odd
}

/// `sum += Σ diagonal·x[first..]`, lane by lane.
#[inline(always)]
pub(super) fn add_diagonals<T: Lanes, S: Simd>(
    simd: S,
    firsts: &[u32],
    values: &[T],
    x: &[T],
    sum: &mut [T; LANES],
) {
    let sum = T::packed_mut::<S>(sum).0;
    for (&first, diagonal) in firsts.iter().zip(values.as_chunks::<LANES>().0) {
        let (diagonal, x) = (
            T::packed::<S>(diagonal).0,
            T::packed::<S>(&x[first as usize..][..LANES]).0,
        );
        for i in 0..sum.len() {
            sum[i] = T::fma(simd, diagonal[i], x[i], sum[i]);
        }
    }
}

/// Each row is summed from left to right with no fused operation, so that a residual which is
/// certified with it has the bits that a plain loop elsewhere would give.
pub(super) fn csr<T: Lanes>(sparsity: &Sparsity, values: &[T], x: &[T], y: &mut [T]) {
    assert!(
        x.len() == sparsity.columns() && y.len() == sparsity.rows(),
        "the vectors do not fit the matrix"
    );
    by_chunks(y, |rows, y| {
        for (ends, y) in sparsity.offsets()[rows.start..].windows(2).zip(y) {
            let entries = ends[0]..ends[1];
            *y = T::zero();
            for (&j, &a) in sparsity.indices()[entries.clone()]
                .iter()
                .zip(&values[entries])
            {
                // SAFETY: a `Sparsity` checks its indices against its columns, which `x` matches.
                *y += a * unsafe { *x.get_unchecked(j as usize) };
            }
        }
    });
}

pub(super) fn sliced<T: Lanes>(layout: &Layout, values: &[T], x: &[T], y: &mut [T]) {
    assert!(
        x.len() == layout.columns && y.len() == layout.rows,
        "the vectors do not fit the matrix"
    );
    by_chunks(y, |rows, y| {
        chunk_sliced(layout, values, x, rows.start / LANES, y)
    });
}

dispatched!(chunk_sliced = sliced_with<'a, T>(
    layout: &'a Layout, values: &'a [T], x: &'a [T], first_slice: usize, y: &'a mut [T],
));

#[inline(always)]
fn sliced_with<T: Lanes, S: Simd>(
    simd: S,
    layout: &Layout,
    values: &[T],
    x: &[T],
    first_slice: usize,
    y: &mut [T],
) {
    for (s, y) in (first_slice..).zip(y.chunks_mut(LANES)) {
        match layout.slice(s, values) {
            (SliceKind::Diagonals, firsts, values) => {
                let mut sum = [T::zero(); LANES];
                add_diagonals(simd, firsts, values, x, &mut sum);
                y[..LANES].copy_from_slice(&sum);
            }
            (SliceKind::Rows, indices, values) => {
                let (lengths, indices) = indices.split_at(LANES);
                let mut at = 0;
                for (y, &len) in y.iter_mut().zip(lengths) {
                    let entries = at..at + len as usize;
                    at = entries.end;
                    // SAFETY: a `Layout`'s indices are below its columns, which `x` matches.
                    *y = unsafe { row_dot(&indices[entries.clone()], &values[entries], x) };
                }
            }
        }
    }
}
