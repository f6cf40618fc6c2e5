//! The product of dense matrices that a factorisation spends its time in.
//!
//! Goto and van de Geijn, *Anatomy of high-performance matrix multiplication* (2008).

#![allow(clippy::needless_range_loop)] // Tiles are indexed by constants.

use pulp::Simd;
use reliab_core::OutOfMemory;

use super::lanes::{Lanes, dispatched, load, width};
use crate::{Scalar, Scratch};

/// The columns of a tile of the target, which stays in registers.
const TILE: usize = 6;

/// The bytes of a row of `left` in one pass, so that a tile's rows of it stay in L1.
const DEPTH_BYTES: usize = 1024;

/// The bytes in a column of the tallest tile: four AVX-512 vectors.
const TALLEST_BYTES: usize = 256;

/// Operands that span fewer bytes, or that so few columns use, are read where they lie.
const UNPACKED: (usize, usize) = (24 << 10, 2 * TILE);

/// Part of a matrix that is stored by columns, each `stride` entries after the last.
#[derive(Debug, Clone, Copy)]
pub struct Strided<V> {
    /// From its first entry on.
    pub values: V,
    /// At least its number of rows.
    pub stride: usize,
}

/// The product `left · rightᵀ`, of `rows × depth` by `depth × columns`.
///
/// It works on whole [`line()`](super::line)s of rows, and writes those of the target. Each operand ends with a line to
/// spare, and with at least six entries.
#[derive(Debug, Clone, Copy)]
pub struct Update<'a, T> {
    /// It has `rows`.
    pub left: Strided<&'a [T]>,
    /// It has a row for each of the product's `columns`.
    pub right: Strided<&'a [T]>,
    /// The `rows`, the `columns` and the `depth`.
    pub shape: [usize; 3],
    /// Whether the target counts as zero.
    pub overwrites: bool,
}

impl<T: Scalar> Update<'_, T> {
    /// Scratch that serves one product at a time of up to so many `columns`.
    pub fn scratch(columns: usize) -> Result<Scratch, OutOfMemory> {
        Scratch::with_room::<T>(Self::room(columns))
    }

    fn room(columns: usize) -> usize {
        let rows = columns.next_multiple_of(TILE) + TALLEST_BYTES / size_of::<T>();
        rows * DEPTH_BYTES / size_of::<T>()
    }

    /// Takes it from `target`, on and below the diagonal, and perhaps above it.
    #[inline]
    pub fn subtract_from(self, target: Strided<&mut [T]>, scratch: &Scratch) {
        let ([_, columns, depth], kernel) = (self.shape, T::kernels().lower_update);
        if depth * self.left.stride * size_of::<T>() <= UNPACKED.0 || columns <= UNPACKED.1 {
            return kernel(self, target, &mut []);
        }
        scratch.unzeroed(Self::room(columns), |scratch| kernel(self, target, scratch));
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
    Update { left, right, shape: [rows, columns, depth], overwrites }: Update<'_, T>,
    target: Strided<&mut [T]>,
    scratch: &mut [T],
) {
    let (lanes, most) = (width::<T, S>(), DEPTH_BYTES / size_of::<T>());
    let mut room = scratch.split_at_mut_checked(most * TALLEST_BYTES / size_of::<T>());
    // A complex product needs registers for its shuffles.
    let is_roomy = S::REGISTER_COUNT >= 32 && !T::COMPLEX;
    for first in (0..depth.max(1)).step_by(most) {
        let depth = most.min(depth - first);
        let (mut right, mut tile_step, mut of_left) =
            (right.after(first * right.stride), TILE, None);
        if let Some((for_left, for_right)) = &mut room {
            for j in (0..columns).step_by(TILE) {
                pack(right.after(j), &mut for_right[j * depth..][..TILE * depth], TILE);
            }
            (right, tile_step) = (Strided { values: &**for_right, stride: TILE }, TILE * depth);
            of_left = Some(&mut **for_left);
        }
        let mut top = 0;
        while top < rows {
            let band = Band {
                left: left.after(first * left.stride + top),
                right: (right, tile_step),
                target: Strided { values: &mut target.values[top..], stride: target.stride },
                shape: [top, columns, depth],
                overwrites: overwrites && first == 0,
            };
            let room = of_left.as_deref_mut();
            top += match (rows - top).div_ceil(lanes) {
                4.. if is_roomy => band.subtract::<S, 4>(simd, room),
                3 if is_roomy => band.subtract::<S, 3>(simd, room),
                2.. => band.subtract::<S, 2>(simd, room),
                _ => band.subtract::<S, 1>(simd, room),
            };
        }
    }
}

impl<T> Strided<&[T]> {
    /// The part after so many `entries`.
    #[inline(always)]
    #[must_use]
    pub fn after(self, entries: usize) -> Self {
        Self { values: &self.values[entries..], ..self }
    }

    /// Its first entry, if it has `[rows, columns]`.
    #[inline(always)]
    fn first_of(self, [rows, columns]: [usize; 2]) -> *const T {
        assert!(columns == 0 || (columns - 1) * self.stride + rows <= self.values.len());
        self.values.as_ptr()
    }
}

/// Copies the first `height` rows of a matrix to dense columns.
#[inline(always)]
fn pack<T: Lanes>(from: Strided<&[T]>, to: &mut [T], height: usize) {
    for (k, to) in to.chunks_exact_mut(height).enumerate() {
        to.copy_from_slice(&from.values[k * from.stride..][..height]);
    }
}

/// The rows of an update from the `top` down.
struct Band<'a, T> {
    left: Strided<&'a [T]>,
    /// With the distance between its tiles.
    right: (Strided<&'a [T]>, usize),
    target: Strided<&'a mut [T]>,
    /// The top, the columns and the depth.
    shape: [usize; 3],
    overwrites: bool,
}

impl<T: Lanes> Band<'_, T> {
    /// Does the rows that `V` vectors hold, and gives their number.
    #[inline(always)]
    fn subtract<S: Simd, const V: usize>(self, simd: S, room: Option<&mut [T]>) -> usize {
        let Self { right: (right, tile_step), target, shape: [top, columns, depth], .. } = self;
        let mut left: Strided<&[T]> = self.left;
        let (lanes, height) = (width::<T, S>(), V * width::<T, S>());
        if let Some(room) = room {
            pack(left, &mut room[..height * depth], height);
            left = Strided { values: &*room, stride: height };
        }
        let (zero, minus) = (T::splat(simd, T::zero()), T::splat(simd, -T::one()));
        for tile in 0..columns.min(top + height).div_ceil(TILE) {
            let mut of_left = left.first_of([height, depth]);
            let mut of_right = right.after(tile * tile_step).first_of([TILE, depth]);
            let mut sums = [[zero; V]; TILE];
            for _ in 0..depth {
                let mut vectors = [zero; V];
                for i in 0..V {
                    // SAFETY: `first_of` has checked the rows of each of these columns.
                    vectors[i] = unsafe { load::<T, S>(of_left.add(i * lanes)) };
                }
                for j in 0..TILE {
                    // SAFETY: likewise.
                    let factor = T::splat(simd, unsafe { *of_right.add(j) });
                    for i in 0..V {
                        sums[j][i] = T::fma(simd, factor, vectors[i], sums[j][i]);
                    }
                }
                (of_left, of_right) =
                    (of_left.wrapping_add(left.stride), of_right.wrapping_add(right.stride));
            }
            // A loop whose length varied would keep the sums out of registers.
            for j in 0..TILE {
                if tile * TILE + j < columns {
                    let column = &mut target.values[(tile * TILE + j) * target.stride..][..height];
                    let column = T::packed_mut::<S>(column).0;
                    for i in 0..V {
                        let before = if self.overwrites { zero } else { column[i] };
                        column[i] = T::fma(simd, minus, sums[j][i], before);
                    }
                }
            }
        }
        height
    }
}
