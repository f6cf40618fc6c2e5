//! The product of dense matrices that a factorisation spends its time in.
//!
//! Goto and van de Geijn, *Anatomy of high-performance matrix multiplication* (2008).

#![allow(clippy::needless_range_loop)] // Tiles are indexed by constants.

use pulp::Simd;

use super::lanes::{Lanes, dispatched, width};
use crate::Scalar;

/// The columns of a tile of the target, which stays in registers.
const TILE: usize = 6;

/// The bytes of a row of `left` in one pass, so that a tile's rows of it stay in L1.
const DEPTH_BYTES: usize = 1024;

/// The bytes in a column of the tallest tile: four AVX-512 vectors.
const TALLEST_BYTES: usize = 256;

/// Part of a matrix that is stored by columns, each `stride` entries after the last.
#[derive(Debug, Clone, Copy)]
pub struct Strided<V> {
    /// From its first entry on.
    pub values: V,
    /// At least its number of rows.
    pub stride: usize,
}

/// The product `left · rightᵀ`, of `rows × depth` by `depth × columns`.
#[derive(Debug, Clone, Copy)]
pub struct Update<'a, T> {
    /// It has `rows`.
    pub left: Strided<&'a [T]>,
    /// It has a row for each of the product's `columns`.
    pub right: Strided<&'a [T]>,
    /// The `rows`, the `columns` and the `depth`.
    pub shape: [usize; 3],
}

impl<T: Scalar> Update<'_, T> {
    /// The entries of scratch for a product of this many `columns`.
    pub const fn scratch(columns: usize) -> usize {
        let depth = DEPTH_BYTES / size_of::<T>();
        (columns.next_multiple_of(TILE) + TALLEST_BYTES / size_of::<T>()) * (depth + 1)
    }

    /// Takes it from `target`, on and below the diagonal, and perhaps above it.
    pub fn subtract_from(self, target: Strided<&mut [T]>, scratch: &mut [T]) {
        (T::kernels().lower_update)(self, target, scratch);
    }
}

pub(super) fn subtract<T: Lanes>(
    update: Update<'_, T>,
    target: Strided<&mut [T]>,
    scratch: &mut [T],
) {
    by_tiles(update, target, scratch);
}

dispatched!(by_tiles = by_tiles_with<'a, T>(
    update: Update<'a, T>, target: Strided<&'a mut [T]>, scratch: &'a mut [T],
));

#[inline(always)]
fn by_tiles_with<T: Lanes, S: Simd>(
    simd: S,
    Update { left, right, shape: [rows, columns, depth] }: Update<'_, T>,
    target: Strided<&mut [T]>,
    scratch: &mut [T],
) {
    let (lanes, most) = (width::<T, S>(), DEPTH_BYTES / size_of::<T>());
    let aligned = scratch.as_ptr().align_offset(size_of::<T::Packed<S>>()).min(lanes);
    let (of_left, of_right) =
        scratch[aligned..].split_at_mut(most * TALLEST_BYTES / size_of::<T>());
    // A complex product needs registers for its shuffles.
    let is_roomy = S::REGISTER_COUNT >= 32 && !T::COMPLEX;
    for first in (0..depth).step_by(most) {
        let depth = most.min(depth - first);
        let of_right = &mut of_right.as_chunks_mut::<TILE>().0[..columns.div_ceil(TILE) * depth];
        for (j, tile) in (0..).step_by(TILE).zip(of_right.chunks_exact_mut(depth)) {
            let part = &right.values[first * right.stride + j..];
            pack(part, right.stride, columns - j, tile.as_flattened_mut(), TILE);
        }
        let mut top = 0;
        while top < rows {
            let band = Band {
                left: Strided { values: &left.values[first * left.stride + top..], ..left },
                of_right,
                target: Strided { values: &mut target.values[top..], stride: target.stride },
                shape: [rows - top, columns, depth],
                top,
            };
            top += match (rows - top).div_ceil(lanes) {
                4.. if is_roomy => band.subtract::<S, 4>(simd, of_left),
                3 if is_roomy => band.subtract::<S, 3>(simd, of_left),
                2.. => band.subtract::<S, 2>(simd, of_left),
                _ => band.subtract::<S, 1>(simd, of_left),
            };
        }
    }
}

/// Copies the first `height` of the `rows` of a matrix to dense columns. Any that it lacks get
/// arbitrary values, which reach no entry of the target.
#[inline(always)]
fn pack<T: Lanes>(from: &[T], stride: usize, rows: usize, to: &mut [T], height: usize) {
    for (k, to) in to.chunks_exact_mut(height).enumerate() {
        match from[k * stride..].get(..height) {
            Some(from) => to.copy_from_slice(from),
            None => to[..rows].copy_from_slice(&from[k * stride..][..rows]),
        }
    }
}

/// The rows of an update from `top` down.
struct Band<'a, T> {
    left: Strided<&'a [T]>,
    of_right: &'a [[T; TILE]],
    target: Strided<&'a mut [T]>,
    shape: [usize; 3],
    top: usize,
}

impl<T: Lanes> Band<'_, T> {
    /// Does the rows that `V` vectors hold, and gives their number.
    #[inline(always)]
    fn subtract<S: Simd, const V: usize>(self, simd: S, of_left: &mut [T]) -> usize {
        let (Self { left, of_right, target, shape: [rows, columns, depth], top }, height) =
            (self, V * width::<T, S>());
        let of_left = &mut of_left[..height * depth];
        pack(left.values, left.stride, rows, of_left, height);
        let of_left = T::packed::<S>(of_left).0.as_chunks::<V>().0;
        let firsts = (0..columns.min(top + height)).step_by(TILE);
        for (first, of_right) in firsts.zip(of_right.chunks_exact(depth)) {
            let mut sums = [[T::splat(simd, T::zero()); V]; TILE];
            for (left, right) in of_left.iter().zip(of_right) {
                for j in 0..TILE {
                    let factor = T::splat(simd, right[j]);
                    for i in 0..V {
                        sums[j][i] = T::fma(simd, factor, left[i], sums[j][i]);
                    }
                }
            }
            // A loop whose length varied would keep the sums out of registers.
            for j in 0..TILE {
                if first + j < columns {
                    let column = &mut target.values[(first + j) * target.stride..];
                    take::<T, S, V>(simd, sums[j], &mut column[..height.min(rows)]);
                }
            }
        }
        height
    }
}

/// `column −= sums`, of which only the last vector may reach past its end.
#[inline(always)]
fn take<T: Lanes, S: Simd, const V: usize>(simd: S, sums: [T::Packed<S>; V], column: &mut [T]) {
    let ((whole, rest), minus) = (T::packed_mut::<S>(column), T::splat(simd, -T::one()));
    for i in 0..V {
        if let Some(entries) = whole.get_mut(i) {
            *entries = T::fma(simd, minus, sums[i], *entries);
        }
    }
    if !rest.is_empty() {
        let last: &[T] = bytemuck::cast_slice(&sums[V - 1..]);
        rest.iter_mut().zip(last).for_each(|(entry, &sum)| *entry -= sum);
    }
}
