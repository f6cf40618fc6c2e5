//! Gaussian elimination among a few columns of a frontal matrix, for as long as its pivots are good.

use std::ops::Range;

use pulp::Simd;
use reliab_core::Field;

use super::lanes::{Lanes, dispatched, width};
use super::product::keep_rolled;
use crate::Scalar;

/// How the upper triangle of a matrix follows from the lower one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Symmetry {
    /// It does not.
    None,
    /// `A = Aᵀ`, for a complex A.
    Symmetric,
    /// `A = Aᴴ`.
    Hermitian,
}

impl Symmetry {
    /// The triangles that have to be stored.
    #[inline]
    pub fn sides(self) -> usize {
        if self == Self::None { 2 } else { 1 }
    }

    /// The entry across the diagonal from this one.
    #[inline(always)]
    pub fn mirror<T: Field>(self, value: T) -> T {
        if T::COMPLEX && self == Self::Hermitian { value.conj() } else { value }
    }
}

/// What a pivot has to satisfy, in a matrix whose entries are scaled to about 1.
#[derive(Debug, Clone, Copy)]
pub struct PivotTest {
    /// Its modulus is above this.
    pub least: f64,
    /// Its real part is positive.
    pub positive: bool,
    /// It is this share of the norm of its column, or else the square of that norm is at most `growth`
    /// times the pivot. In a symmetric matrix, that bounds what it adds to any entry.
    pub threshold: f64,
    /// See `threshold`.
    pub growth: f64,
}

impl PivotTest {
    /// The test that any finite pivot but zero passes.
    pub const NONZERO: Self = Self { least: 0.0, positive: false, threshold: 0.0, growth: 0.0 };

    /// `others` is the sum of the squares of the rest of its column.
    #[inline(always)]
    pub fn accepts<T: Field>(self, pivot: T, others: f64) -> bool {
        let size = super::modulus(pivot);
        (size > self.least && size < f64::INFINITY && (!self.positive || pivot.widen().re > 0.0))
            && (size * size >= self.threshold * self.threshold * others
                || others <= self.growth * size)
    }
}

/// `1 / value`, without squaring a complex number's parts.
#[inline(always)]
pub fn inverse<T: Field>(value: T) -> T {
    if T::COMPLEX { T::narrow(value.widen().finv()) } else { T::one() / value }
}

/// The first columns of a front, and the same rows as columns. Each column is filled with zeros up to a
/// whole [`line()`](super::line). What lies above the diagonal is arbitrary.
pub struct Front<'a, T> {
    /// It has the diagonal. A column that is eliminated becomes that of the unit triangle L.
    pub lower: &'a mut [T],
    /// A column that is eliminated becomes that of `(D U)ᵀ`. The others are not used under a symmetry.
    pub upper: &'a mut [T],
    /// The diagonal of `D⁻¹`.
    pub inverses: &'a mut [T],
    /// The rows of a column.
    pub height: usize,
    /// The distance between two columns, in whole lines' worth of entries.
    pub stride: usize,
    /// That of the matrix.
    pub symmetry: Symmetry,
}

impl<T: Scalar> Front<'_, T> {
    /// Eliminates `columns` from all those before `end`, and leaves in the range those from the first whose
    /// pivot fails the `test`.
    pub fn eliminate(&mut self, columns: &mut Range<usize>, end: usize, test: PivotTest) {
        let (lower, upper, inverses) = (&mut *self.lower, &mut *self.upper, &mut *self.inverses);
        (T::kernels().eliminate)(Front { lower, upper, inverses, ..*self }, columns, end, test);
    }
}

pub(super) fn eliminate<T: Lanes>(
    front: Front<'_, T>,
    columns: &mut Range<usize>,
    end: usize,
    test: PivotTest,
) {
    by_columns(front, columns, end, test);
}

dispatched!(by_columns = by_columns_with<'a, T>(
    front: Front<'a, T>, columns: &'a mut Range<usize>, end: usize, test: PivotTest,
));

#[inline(always)]
fn by_columns_with<T: Lanes, S: Simd>(
    simd: S,
    Front { lower, upper, inverses, height, stride, symmetry }: Front<'_, T>,
    columns: &mut Range<usize>,
    end: usize,
    test: PivotTest,
) {
    let (lanes, zero) = (width::<T, S>(), T::splat(simd, T::zero()));
    while columns.start < columns.end {
        let j = columns.start;
        let rows = j / lanes * lanes..height.next_multiple_of(lanes);
        let (column, later) = lower[j * stride..end * stride].split_at_mut(stride);
        let (row, later_rows) = upper[j * stride..end * stride].split_at_mut(stride);
        let pivot = match T::COMPLEX && symmetry == Symmetry::Hermitian {
            true => T::from_f64(column[j].widen().re),
            false => column[j],
        };
        let entries = T::packed_mut::<S>(&mut column[rows.clone()]).0;
        let head = after::<T, S>(entries[0], j % lanes);
        let mut squares = T::conj_fma(simd, head, head, zero);
        for &entry in &entries[1..] {
            squares = T::conj_fma(simd, entry, entry, squares);
        }
        if !test.accepts(pivot, T::total(simd, squares).widen().re) {
            return;
        }

        (entries[0], inverses[j]) = (head, inverse(pivot));
        let (scale, mirrors) =
            (T::splat(simd, inverses[j]), T::packed_mut::<S>(&mut row[rows.clone()]).0);
        mirrors[0] = after::<T, S>(mirrors[0], j % lanes);
        for (entry, mirror) in entries.iter_mut().zip(mirrors) {
            if symmetry != Symmetry::None {
                *mirror = *entry;
            }
            *entry = T::fma(simd, scale, *entry, zero);
        }
        if T::COMPLEX && symmetry == Symmetry::Hermitian {
            row[rows.clone()].iter_mut().for_each(|entry| *entry = entry.conj());
        }
        subtract_outer(simd, (later, stride), rows.clone(), column, &row[j + 1..end]);
        if symmetry == Symmetry::None {
            subtract_outer(simd, (later_rows, stride), rows, row, &column[j + 1..end]);
        }
        columns.start += 1;
    }
}

/// The vector with zeros up to this `lane`.
#[inline(always)]
fn after<T: Lanes, S: Simd>(mut vector: T::Packed<S>, lane: usize) -> T::Packed<S> {
    let entries: &mut [T] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut vector));
    for (i, entry) in entries.iter_mut().enumerate() {
        *entry = if i > lane { *entry } else { T::zero() };
    }
    vector
}

/// `target −= column · factorsᵀ`, in these `rows`.
#[inline(always)]
fn subtract_outer<T: Lanes, S: Simd>(
    simd: S,
    (target, stride): (&mut [T], usize),
    rows: Range<usize>,
    column: &[T],
    factors: &[T],
) {
    let column = T::packed::<S>(&column[rows.clone()]).0;
    for (k, &factor) in factors.iter().enumerate() {
        let target = T::packed_mut::<S>(&mut target[k * stride..][rows.clone()]).0;
        let factor = T::splat(simd, -factor);
        for (entry, &known) in target.iter_mut().zip(column) {
            *entry = T::fma(simd, factor, known, *entry);
            keep_rolled();
        }
    }
}
