//! Sparse matrix-vector products.

use std::marker::PhantomData;

use pulp::Simd;

use super::lanes::{Lanes, dispatched};
use super::layout::{LANES, Layout, Stored};
use crate::sparse::Sparsity;
use crate::team::by_chunks;

/// A vector that is read at indices which may be damaged. One past its end reads its last entry.
#[derive(Clone, Copy)]
pub(super) struct Clamped<'a, T> {
    entries: &'a [T],
    last: u32,
}

impl<'a, T: Copy> Clamped<'a, T> {
    /// `None` if there is no entry to read.
    #[inline(always)]
    pub(super) fn new(entries: &'a [T]) -> Option<Self> {
        let last = entries.len().checked_sub(1)?.min(u32::MAX as usize) as u32;
        Some(Self { entries, last })
    }

    #[inline(always)]
    pub(super) fn at(self, index: u32) -> T {
        // SAFETY: `last` is in range.
        unsafe { *self.entries.get_unchecked(index.min(self.last) as usize) }
    }
}

/// A cursor over the entries of a slice of rows. Rows are short, so it checks nothing on the way.
pub(super) struct Entries<'a, T> {
    indices: *const u32,
    values: *const T,
    borrow: PhantomData<&'a [T]>,
}

impl<'a, T: Lanes> Entries<'a, T> {
    #[inline(always)]
    pub(super) fn new(indices: &'a [u32], values: &'a [T]) -> Self {
        Self { indices: indices.as_ptr(), values: values.as_ptr(), borrow: PhantomData }
    }

    /// `sum + Σ value·x[index]` over the next `len` entries.
    ///
    /// # Safety
    ///
    /// That many indices and values are left.
    #[inline(always)]
    pub(super) unsafe fn add<S: Simd>(&mut self, len: u32, x: Clamped<'_, T>, mut sum: T) -> T {
        // SAFETY: the caller vouches for the length.
        unsafe {
            let end = self.indices.add(len as usize);
            if len >= 8 {
                let mut sums = [T::zero(); 4];
                for _ in 0..len / 4 {
                    for (k, sum) in sums.iter_mut().enumerate() {
                        *sum = T::scalar_fma::<S>(
                            *self.values.add(k),
                            x.at(*self.indices.add(k)),
                            *sum,
                        );
                    }
                    (self.indices, self.values) = (self.indices.add(4), self.values.add(4));
                    keep_rolled();
                }
                sum += (sums[0] + sums[1]) + (sums[2] + sums[3]);
            }
            while self.indices < end {
                sum = T::scalar_fma::<S>(*self.values, x.at(*self.indices), sum);
                (self.indices, self.values) = (self.indices.add(1), self.values.add(1));
                keep_rolled();
            }
        }
        sum
    }
}

/// Keeps the compiler from unrolling a loop, whose extra branches would cost more than it gains.
#[inline(always)]
pub(super) fn keep_rolled() {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: there is no instruction.
    unsafe {
        std::arch::asm!("", options(nomem, nostack, preserves_flags));
    }
}

/// `sum += Σ diagonal·x[first..]`, lane by lane. A diagonal that leaves `x` is left out.
#[inline(always)]
pub(super) fn add_diagonals<T: Lanes, S: Simd>(
    simd: S,
    firsts: &[u32],
    diagonals: &[[T; LANES]],
    x: &[T],
    sum: &mut [T; LANES],
) {
    let sum = T::packed_mut::<S>(sum).0;
    for (&first, diagonal) in firsts.iter().zip(diagonals) {
        let Some(x) = x.get(first as usize..(first as usize).wrapping_add(LANES)) else {
            continue;
        };
        let (diagonal, x) = (T::packed::<S>(diagonal).0, T::packed::<S>(x).0);
        for i in 0..sum.len() {
            sum[i] = T::fma(simd, diagonal[i], x[i], sum[i]);
        }
    }
}

/// Each row is summed from left to right with no fused operation, so that a residual which is
/// certified with it has the bits that a plain loop elsewhere would give.
pub(super) fn csr<T: Lanes>(sparsity: &Sparsity, values: &[T], x: &[T], y: &mut [T]) {
    sparsity.assert_fits(x.len(), y.len());
    let Some(x) = Clamped::new(x) else {
        return y.fill(T::zero());
    };
    by_chunks(y, |rows, y| {
        for ((columns, values), y) in sparsity.rows_from(rows.start, values).zip(y) {
            *y = columns.iter().zip(values).fold(T::zero(), |sum, (&j, &a)| sum + a * x.at(j));
        }
    });
}

pub(super) fn sliced<T: Lanes>(layout: &Layout, values: &[T], x: &[T], y: &mut [T]) {
    assert!((y.len(), x.len()) == layout.shape(), "the vectors do not fit the matrix");
    by_chunks(y, |rows, y| sliced_chunk(layout, values, x, rows.start, y));
}

/// The rows of the product that begin with `top`, which is the first of a slice.
pub(super) fn sliced_chunk<T: Lanes>(
    layout: &Layout,
    values: &[T],
    x: &[T],
    top: usize,
    y: &mut [T],
) {
    chunk_sliced(layout, values, x, top / LANES, y);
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
    let Some(clamped) = Clamped::new(x) else {
        return y.fill(T::zero());
    };
    for (s, y) in (first_slice..).zip(y.chunks_mut(LANES)) {
        match layout.slice(s, values) {
            Stored::Diagonals(firsts, diagonals) => {
                let mut sum = [T::zero(); LANES];
                add_diagonals(simd, firsts, diagonals, x, &mut sum);
                match y.first_chunk_mut() {
                    Some(y) => *y = sum,
                    None => y.fill(T::zero()),
                }
            }
            Stored::Padded(indices, values) => {
                let Some(y) = y.first_chunk_mut::<LANES>() else { return y.fill(T::zero()) };
                // Half the rows at a time, so that the sums stay in registers.
                for first in [0, LANES / 2] {
                    let mut sums = [T::zero(); LANES / 2];
                    for (indices, values) in indices.iter().zip(values) {
                        for (lane, sum) in (first..).zip(&mut sums) {
                            *sum =
                                T::scalar_fma::<S>(values[lane], clamped.at(indices[lane]), *sum);
                            keep_rolled();
                        }
                    }
                    y[first..][..LANES / 2].copy_from_slice(&sums);
                }
            }
            Stored::Rows(lengths, indices, values) => {
                let mut entries = Entries::new(indices, values);
                for (y, &len) in y.iter_mut().zip(lengths) {
                    // SAFETY: the lengths add up to the number of entries.
                    *y = unsafe { entries.add::<S>(len, clamped, T::zero()) };
                }
            }
        }
    }
}
