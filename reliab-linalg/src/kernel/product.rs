//! Sparse matrix-vector products.

use std::marker::PhantomData;

use pulp::Simd;

use super::lanes::{Lanes, dispatched};
use super::layout::{LANES, LONG_ROW, Layout, Stored};
use super::prefetch_beyond;
use crate::sparse::Sparsity;
use crate::team::by_chunks;

/// From this many diagonals, one sum would keep the processor waiting.
const PAIRED: usize = 8;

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

    /// `sum + Σ value·x[index]` over the next `len` entries, in four parts from `LONG` of them.
    ///
    /// # Safety
    ///
    /// That many indices and values are left.
    #[inline(always)]
    pub(super) unsafe fn add<S: Simd, const LONG: usize>(
        &mut self,
        len: u32,
        x: Clamped<'_, T>,
        mut sum: T,
    ) -> T {
        // SAFETY: the caller vouches for the length.
        unsafe {
            let end = self.indices.add(len as usize);
            if len as usize >= LONG {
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

/// `sum + Σ diagonal·x[first..]`, lane by lane. A diagonal that leaves `x` is moved back into it.
#[inline(always)]
pub(super) fn add_diagonals<T: Lanes, S: Simd>(
    simd: S,
    (mut firsts, mut diagonals): (&[u32], &[[T; LANES]]),
    x: &[T],
    mut sum: [T; LANES],
) -> [T; LANES] {
    let Some(last) = x.len().checked_sub(LANES) else { return sum };
    let at = |first: u32| {
        // SAFETY: `last` leaves room for a slice.
        unsafe { x.as_ptr().add(last.min(first as usize)).cast::<[T; LANES]>().read() }
    };
    if firsts.len() >= PAIRED {
        let (paired, mut other) = (firsts.len() / 2 * 2, [T::zero(); LANES]);
        for (firsts, pair) in firsts.as_chunks::<2>().0.iter().zip(diagonals.as_chunks::<2>().0) {
            prefetch_beyond(pair);
            sum = fma(simd, pair[0], at(firsts[0]), sum);
            other = fma(simd, pair[1], at(firsts[1]), other);
            keep_rolled();
        }
        sum = fma(simd, [T::one(); LANES], other, sum);
        (firsts, diagonals) = (&firsts[paired..], diagonals.get(paired..).unwrap_or_default());
    }
    for (&first, diagonal) in firsts.iter().zip(diagonals) {
        prefetch_beyond(diagonal);
        sum = fma(simd, *diagonal, at(first), sum);
        keep_rolled();
    }
    sum
}

/// `a·b + c`, lane by lane.
#[inline(always)]
pub(super) fn fma<T: Lanes, S: Simd>(
    simd: S,
    a: [T; LANES],
    b: [T; LANES],
    mut c: [T; LANES],
) -> [T; LANES] {
    let (a, b, sums) = (T::packed::<S>(&a).0, T::packed::<S>(&b).0, T::packed_mut::<S>(&mut c).0);
    for i in 0..sums.len() {
        sums[i] = T::fma(simd, a[i], b[i], sums[i]);
    }
    c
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

/// What becomes of each entry of `A x`, while it is in a register.
#[derive(Debug, Clone, Copy)]
pub enum Finish<'a, T> {
    /// `y = A x`.
    Product,
    /// `y += A x`.
    Sum,
    /// `y = b − A x`, for this `b`.
    Residual(&'a [T]),
    /// `y = x + ω d (b − A x)`, for this `b`, `ω` and `d`: a step of Jacobi's method.
    Step(&'a [T], T, &'a [T]),
}

impl<T: Lanes> Finish<'_, T> {
    /// For the rows that begin with `top`.
    #[inline(always)]
    fn store(self, mut sums: [T; LANES], (x, top): (&[T], usize), y: &mut [T]) {
        let (len, rows) = (y.len(), top..top + y.len());
        let sums = &mut sums[..len];
        match self {
            Self::Product => {}
            Self::Sum => {
                for i in 0..len {
                    sums[i] += y[i];
                }
            }
            Self::Residual(b) => {
                let b = &b[rows];
                for i in 0..len {
                    sums[i] = b[i] - sums[i];
                }
            }
            Self::Step(b, weight, d) => {
                let (x, b, d) = (&x[rows.clone()], &b[rows.clone()], &d[rows]);
                for i in 0..len {
                    sums[i] = x[i] + weight * d[i] * (b[i] - sums[i]);
                }
            }
        }
        y.copy_from_slice(sums);
    }
}

pub(super) fn sliced<T: Lanes>(
    layout: &Layout,
    values: &[T],
    x: &[T],
    finish: Finish<'_, T>,
    y: &mut [T],
) {
    assert!((y.len(), x.len()) == layout.shape(), "the vectors do not fit the matrix");
    by_chunks(y, |rows, y| sliced_chunk(layout, values, x, finish, rows.start, y));
}

dispatched!(sliced_chunk = sliced_with<'a, T>(
    layout: &'a Layout, values: &'a [T], x: &'a [T], finish: Finish<'a, T>, first: usize, y: &'a mut [T],
));

/// The rows that begin with `first`, which is the top of a slice.
#[inline(always)]
fn sliced_with<T: Lanes, S: Simd>(
    simd: S,
    layout: &Layout,
    values: &[T],
    x: &[T],
    finish: Finish<'_, T>,
    first: usize,
    y: &mut [T],
) {
    let (whole, rest) = y.as_chunks_mut::<LANES>();
    let mut top = first;
    for y in whole {
        finish.store(slice_product(simd, layout.slice(top / LANES, values), x), (x, top), y);
        top += LANES;
    }
    if !rest.is_empty() {
        finish.store(slice_product(simd, layout.slice(top / LANES, values), x), (x, top), rest);
    }
}

#[inline(always)]
fn slice_product<T: Lanes, S: Simd>(simd: S, slice: Stored<'_, T>, x: &[T]) -> [T; LANES] {
    let mut y = [T::zero(); LANES];
    match (slice, Clamped::new(x)) {
        (Stored::Diagonals(firsts, diagonals), _) => {
            return add_diagonals(simd, (firsts, diagonals), x, [T::zero(); LANES]);
        }
        (Stored::Padded(indices, values), Some(x)) => return padded(indices, values, x),
        (Stored::Rows(lengths, indices, values), Some(x)) => {
            let mut entries = Entries::new(indices, values);
            for (y, &len) in y.iter_mut().zip(lengths) {
                // SAFETY: the lengths add up to the number of entries.
                *y = unsafe { entries.add::<pulp::Scalar, LONG_ROW>(len, x, T::zero()) };
            }
        }
        (_, None) => {}
    }
    y
}

/// It is compiled for the plainest instruction set. With a wider one the compiler would gather, which takes
/// twice as long.
#[inline(never)]
fn padded<T: Lanes>(
    indices: &[[u32; LANES]],
    values: &[[T; LANES]],
    x: Clamped<'_, T>,
) -> [T; LANES] {
    let mut sums = [T::zero(); LANES];
    for (indices, values) in indices.iter().zip(values) {
        prefetch_beyond(indices);
        prefetch_beyond(values);
        for lane in 0..LANES {
            sums[lane] += values[lane] * x.at(indices[lane]);
        }
    }
    sums
}
