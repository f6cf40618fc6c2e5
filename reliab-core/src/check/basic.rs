//! Checks on each number by itself.

use core::ops::RangeBounds;

use generic_array::{ArrayLength, GenericArray};

use super::{Check, Compose, Each, Rejected};
use crate::failable::{Failable, Format};
use crate::number::Number;

/// Accepts data that holds no NaN and no infinity.
///
/// Every integer passes, so on integers alone the audit lists it as an endorsement. Use [`Within`].
#[derive(Debug, Clone, Copy)]
pub struct Finite;

impl Compose for Finite {}

impl<T: Failable + ?Sized> Check<T> for Finite {
    fn may_repair(&self) -> bool {
        false
    }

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

#[inline]
fn run_is_finite(format: Format, bytes: &[u8]) -> bool {
    // A fold has no early exit, so it vectorises.
    match format {
        Format::F32 => {
            bytes.as_chunks().0.iter().fold(true, |ok, &x| ok & f32::from_ne_bytes(x).is_finite())
        }
        Format::F64 => {
            bytes.as_chunks().0.iter().fold(true, |ok, &x| ok & f64::from_ne_bytes(x).is_finite())
        }
        Format::Integer(_) => true,
    }
}

/// Accepts a number in a range, or an array of such numbers: `Within(0.0..=1.0)`, or `Within(..n)`
/// for an index. NaN fails.
#[derive(Debug, Clone, Copy)]
pub struct Within<B>(pub B);

impl<B> Compose for Within<B> {}

impl<T: Number + PartialOrd, B: RangeBounds<T>> Check<T> for Within<B> {
    fn may_repair(&self) -> bool {
        false
    }

    #[inline]
    fn check(&self, value: &mut T) -> Result<(), Rejected> {
        let ordered = (*value).partial_cmp(value).is_some();
        Rejected::unless(ordered && self.0.contains(value), "it is out of bounds")
    }
}

macro_rules! arrays {
    ($([$($generics:tt)*] $t:ty),*) => {$(
        impl<T: Number + PartialOrd, B: RangeBounds<T>, $($generics)*> Check<$t> for Within<B> {
            fn may_repair(&self) -> bool {
                false
            }

            #[inline]
            fn check(&self, value: &mut $t) -> Result<(), Rejected> {
                let bounds = (self.0.start_bound().cloned(), self.0.end_bound().cloned());
                Each(Within(bounds)).check(value)
            }
        }
    )*};
}
arrays!([] [T], [const N: usize] [T; N], [N: ArrayLength] GenericArray<T, N>);
#[cfg(feature = "std")]
arrays!([] Vec<T>, [] Box<[T]>, [] crate::Vector<T>);
