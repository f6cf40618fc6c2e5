//! The arrays that a kernel reads.

use super::Kernel;
use crate::level::Level;
use crate::number::Number;
use crate::value::{At, Sequence};

mod sealed {
    pub trait Sealed {}
}

/// A borrowed array at any level, [`Indices`], or a tuple of up to eight. Each element keeps its array's level.
#[diagnostic::on_unimplemented(
    message = "a kernel cannot read `{Self}`",
    note = "pass `&` an array of numbers at a level, or a tuple of them",
    note = "`Reliable::from_ref` labels a plain array, and `&a[..]` borrows an exposed one"
)]
pub trait Inputs: sealed::Sealed + Copy {
    /// One element of each array.
    type Element;

    /// The size of one element of each array.
    #[doc(hidden)]
    const BYTES: usize;

    /// The length of the arrays, if there is any. Panics unless they all have the same.
    #[doc(hidden)]
    fn common_len(self) -> Option<usize>;

    /// Reads `len` elements from `start`. Slicing first lets the compiler drop the bounds checks.
    #[doc(hidden)]
    fn window(self, start: usize, len: usize) -> impl Fn(usize) -> Self::Element;

    /// The same for `count` blocks of [`Kernel::LANES`] elements, by block and lane.
    #[doc(hidden)]
    fn blocks(self, start: usize, count: usize) -> impl Fn(usize, usize) -> Self::Element;
}

impl<L, S: ?Sized> sealed::Sealed for &At<L, S> {}

#[diagnostic::do_not_recommend]
impl<L: Level, T: Number, S: Sequence<Item = T> + ?Sized> Inputs for &At<L, S> {
    type Element = At<L, T>;
    const BYTES: usize = size_of::<T>();

    #[inline]
    fn common_len(self) -> Option<usize> {
        Some(self.len())
    }

    #[inline(always)]
    fn window(self, start: usize, len: usize) -> impl Fn(usize) -> At<L, T> {
        let elements = &self.elements()[start..][..len];
        move |i| elements[i]
    }

    #[inline(always)]
    fn blocks(self, start: usize, count: usize) -> impl Fn(usize, usize) -> At<L, T> {
        let blocks = &self.elements()[start..].as_chunks::<{ Kernel::LANES }>().0[..count];
        move |block, lane| blocks[block][lane]
    }
}

/// The indices below this length, as an input. With them a kernel can read any element of what it
/// captures, as a row of a sparse product does. The meter counts no bytes for that.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Indices(pub usize);

impl sealed::Sealed for Indices {}

#[diagnostic::do_not_recommend]
impl Inputs for Indices {
    type Element = usize;
    const BYTES: usize = 0;

    #[inline]
    fn common_len(self) -> Option<usize> {
        Some(self.0)
    }

    #[inline(always)]
    fn window(self, start: usize, _: usize) -> impl Fn(usize) -> usize {
        move |i| start + i
    }

    #[inline(always)]
    fn blocks(self, start: usize, _: usize) -> impl Fn(usize, usize) -> usize {
        move |block, lane| start + block * Kernel::LANES + lane
    }
}

/// The length that all of `lens` have.
#[inline]
#[track_caller]
pub(super) fn agree<const N: usize>(lens: [Option<usize>; N]) -> Option<usize> {
    let mut lens = lens.into_iter().flatten();
    let first = lens.next()?;
    assert!(lens.all(|len| len == first), "the arrays' lengths differ");
    Some(first)
}

macro_rules! tuple {
    ($($T:ident $i:tt),*) => {
        impl<$($T),*> sealed::Sealed for ($($T,)*) {}

        #[allow(unused_variables, clippy::unused_unit)]
        #[diagnostic::do_not_recommend]
        impl<$($T: Inputs),*> Inputs for ($($T,)*) {
            type Element = ($($T::Element,)*);
            const BYTES: usize = 0 $(+ $T::BYTES)*;

            #[inline]
            #[track_caller]
            fn common_len(self) -> Option<usize> {
                agree([$(self.$i.common_len()),*])
            }

            #[inline(always)]
            fn window(self, start: usize, len: usize) -> impl Fn(usize) -> Self::Element {
                let windows = ($(self.$i.window(start, len),)*);
                move |i| ($((windows.$i)(i),)*)
            }

            #[inline(always)]
            fn blocks(self, start: usize, count: usize) -> impl Fn(usize, usize) -> Self::Element {
                let blocks = ($(self.$i.blocks(start, count),)*);
                move |block, lane| ($((blocks.$i)(block, lane),)*)
            }
        }
    };
}
crate::for_tuples!(tuple);
