//! Sparse matrix-vector products.

use std::marker::PhantomData;

use pulp::Simd;
use reliab_core::Vector;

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
    /// Row by row: `LANES` lengths, and then an index for each value. For a backward sweep, the
    /// entries are in reverse, as they are used.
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
    pub(crate) indices: Vector<u32>,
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

/// A cursor over the entries of a slice of rows. Rows are short, so it checks nothing on the way.
pub(super) struct Entries<'a, T> {
    indices: *const u32,
    values: *const T,
    borrow: PhantomData<&'a [T]>,
}

impl<'a, T: Lanes> Entries<'a, T> {
    /// The lengths of the rows, and a cursor at the first entry.
    #[inline(always)]
    pub(super) fn new(indices: &'a [u32], values: &'a [T]) -> (&'a [u32], Self) {
        let (lengths, indices) = indices.split_at(LANES);
        assert_eq!(indices.len(), values.len());
        (lengths, Self { indices: indices.as_ptr(), values: values.as_ptr(), borrow: PhantomData })
    }

    /// `sum + Σ value·x[index]` over the next `len` entries.
    ///
    /// # Safety
    ///
    /// That many entries are left, and each index is below `x.len()`.
    #[inline(always)]
    pub(super) unsafe fn add<S: Simd>(&mut self, len: u32, x: &[T], mut sum: T) -> T {
        // SAFETY: the caller vouches for the length and for the indices.
        unsafe {
            let end = self.indices.add(len as usize);
            if len >= 8 {
                let mut sums = [T::zero(); 4];
                for _ in 0..len / 4 {
                    for (k, sum) in sums.iter_mut().enumerate() {
                        *sum = T::scalar_fma::<S>(
                            *self.values.add(k),
                            *x.get_unchecked(*self.indices.add(k) as usize),
                            *sum,
                        );
                    }
                    (self.indices, self.values) = (self.indices.add(4), self.values.add(4));
                    keep_rolled();
                }
                sum += (sums[0] + sums[1]) + (sums[2] + sums[3]);
            }
            while self.indices != end {
                sum =
                    T::scalar_fma::<S>(*self.values, *x.get_unchecked(*self.indices as usize), sum);
                (self.indices, self.values) = (self.indices.add(1), self.values.add(1));
                keep_rolled();
            }
        }
        sum
    }
}

/// Keeps the compiler from unrolling a loop, whose extra branches would cost more than it gains.
#[inline(always)]
fn keep_rolled() {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: there is no instruction.
    unsafe {
        std::arch::asm!("", options(nomem, nostack, preserves_flags));
    }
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
        let (diagonal, x) =
            (T::packed::<S>(diagonal).0, T::packed::<S>(&x[first as usize..][..LANES]).0);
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
            for (&j, &a) in sparsity.indices()[entries.clone()].iter().zip(&values[entries]) {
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
    by_chunks(y, |rows, y| chunk_sliced(layout, values, x, rows.start / LANES, y));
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
                let (lengths, mut entries) = Entries::new(indices, values);
                for (y, &len) in y.iter_mut().zip(lengths) {
                    // SAFETY: a `Layout`'s lengths add up, and its indices are below `x.len()`.
                    *y = unsafe { entries.add::<S>(len, x, T::zero()) };
                }
            }
        }
    }
}
