//! Checks on each number by itself.

use std::ops::RangeBounds;

use super::{Check, Rejected};
use crate::failable::{Failable, Format};
use crate::number::Number;

/// Accepts data that holds no NaN and no infinity.
#[derive(Debug, Clone, Copy)]
pub struct Finite;

impl<T: Failable + ?Sized> Check<T> for Finite {
    #[inline]
    fn check(&self, value: &mut T) -> Result<(), Rejected> {
        Rejected::unless(all_finite(value), "it holds a NaN or an infinity")
    }
}

#[inline]
pub(super) fn all_finite<T: Failable + ?Sized>(value: &T) -> bool {
    let mut finite = true;
    value.visit(&mut |format, bytes| finite &= run_is_finite(format, bytes));
    finite
}

fn run_is_finite(format: Format, bytes: &[u8]) -> bool {
    // A fold has no early exit, so it vectorises.
    match format {
        Format::F32 => bytemuck::cast_slice(bytes)
            .iter()
            .fold(true, |ok, x: &f32| ok & x.is_finite()),
        Format::F64 => bytemuck::cast_slice(bytes)
            .iter()
            .fold(true, |ok, x: &f64| ok & x.is_finite()),
        Format::Integer(_) => true,
    }
}

/// Accepts a number in a range: `Within(0.0..=1.0)`, or `Within(..n)` for an index. NaN fails.
#[derive(Debug, Clone, Copy)]
pub struct Within<B>(pub B);

impl<T: Number + PartialOrd, B: RangeBounds<T>> Check<T> for Within<B> {
    #[inline]
    fn check(&self, value: &mut T) -> Result<(), Rejected> {
        let ordered = (*value).partial_cmp(value).is_some();
        Rejected::unless(ordered && self.0.contains(value), "it is out of bounds")
    }
}
