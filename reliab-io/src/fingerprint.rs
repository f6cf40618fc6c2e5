//! A hash of a set of entries that does not depend on their order, their layout or their type.

use std::iter::Sum;
use std::ops::{Add, AddAssign};

use num_complex::Complex;
use reliab_linalg::{Csr, Scalar};

/// The sum of a hash of each entry. That hash is one-to-one in the place, in the real part and in
/// the imaginary part, so damage to any one of them always changes the sum.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Fingerprint(pub u64);

/// A bijection: the multiplier is odd (2⁶⁴ over the golden ratio), and each shift can be undone.
#[inline(always)]
fn mix(word: u64) -> u64 {
    let word = (word ^ (word >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    word ^ (word >> 29)
}

impl Fingerprint {
    #[inline(always)]
    pub(super) fn entry(row: u32, column: u32, value: Complex<f64>) -> Self {
        let place = !(u64::from(row) << 32 | u64::from(column));
        Self(mix(mix(place) ^ mix(value.re.to_bits() ^ mix(value.im.to_bits()))))
    }

    /// An entry of a dense array, where +0 counts as absent.
    #[inline(always)]
    pub(super) fn cell(row: u32, column: u32, value: Complex<f64>) -> Self {
        match value.re.to_bits() | value.im.to_bits() {
            0 => Self(0),
            _ => Self::entry(row, column, value),
        }
    }

    pub(super) fn shape(rows: usize, columns: usize) -> Self {
        Self(mix(mix(rows as u64) ^ !(columns as u64)))
    }

    pub(super) fn matrix<T: Scalar>(a: &Csr<T>) -> Self {
        let (indices, values) = (a.indices(), a.values());
        let mut sum = Self::shape(a.rows(), a.columns());
        for (i, ends) in a.offsets().windows(2).enumerate() {
            let span = ends[0]..ends[1];
            for (&j, value) in indices[span.clone()].iter().zip(&values[span]) {
                sum += Self::entry(i as u32, j, value.widen());
            }
        }
        sum
    }

    /// The entries `x` of a dense column, from `first_row` down.
    pub fn column<T: Scalar>(first_row: usize, column: usize, x: &[T]) -> Self {
        let cell = |(i, value): (usize, &T)| Self::cell(i as u32, column as u32, value.widen());
        (first_row..).zip(x).map(cell).sum()
    }

    /// This and `next`, where their order matters.
    pub(super) fn then(self, next: Self) -> Self {
        Self(mix(self.0)) + next
    }
}

impl Add for Fingerprint {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }
}

impl AddAssign for Fingerprint {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sum for Fingerprint {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self(0), Self::add)
    }
}
