//! Arrays at a level. Their elements have that level; their lengths are reliable.

use core::ops::{
    Index, IndexMut, Range, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive,
};
use core::slice;

use generic_array::{ArrayLength, GenericArray};

use super::{At, Operand, Reliable};
use crate::level::{FlowsTo, Level};
use crate::number::Number;
use crate::sealed::{Sealed, TOKEN};

/// A `Vector`, a slice, a boxed slice, an array, a [`GenericArray`], a `Vec`, or one of nalgebra's
/// fixed-size matrices and quaternions.
pub trait Sequence: Sealed {
    /// The element type.
    type Item;

    /// The elements.
    fn items(&self) -> &[Self::Item];

    /// The elements, writable.
    fn items_mut(&mut self) -> &mut [Self::Item];
}

macro_rules! sequences {
    ($([$($generics:tt)*] $t:ty),*) => {$(
        impl<$($generics)*> Sealed for $t {}
        impl<$($generics)*> Sequence for $t {
            type Item = T;

            #[inline]
            fn items(&self) -> &[T] {
                self
            }

            #[inline]
            fn items_mut(&mut self) -> &mut [T] {
                self
            }
        }
    )*};
}
sequences!([T] [T], [T, const N: usize] [T; N], [T, N: ArrayLength] GenericArray<T, N>);
#[cfg(feature = "std")]
sequences!([T] Vec<T>, [T] Box<[T]>, [T: Number] crate::Vector<T>);

/// A reliable index or range.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a reliable index or range",
    note = "an unreliable index could point anywhere: `promote` it with a bounds check first"
)]
pub trait Position: Sealed {
    /// An element or a slice.
    type Output<T>: ?Sized;

    /// The part of `items` at this position.
    fn of<T>(self, items: &[T]) -> &Self::Output<T>;

    /// The part of `items` at this position, writable.
    fn of_mut<T>(self, items: &mut [T]) -> &mut Self::Output<T>;
}

macro_rules! positions {
    ($($t:ty => $output:ty, |$this:ident| $index:expr;)*) => {$(
        impl Sealed for $t {}
        #[diagnostic::do_not_recommend]
        impl Position for $t {
            type Output<T> = $output;

            #[inline]
            #[track_caller]
            fn of<T>(self, items: &[T]) -> &$output {
                let $this = self;
                &items[$index]
            }

            #[inline]
            #[track_caller]
            fn of_mut<T>(self, items: &mut [T]) -> &mut $output {
                let $this = self;
                &mut items[$index]
            }
        }
    )*};
}
positions! {
    usize => T, |i| i;
    Reliable<usize> => T, |i| *i;
    Range<usize> => [T], |range| range;
    RangeInclusive<usize> => [T], |range| range;
    RangeFrom<usize> => [T], |range| range;
    RangeTo<usize> => [T], |range| range;
    RangeToInclusive<usize> => [T], |range| range;
    RangeFull => [T], |range| range;
}

impl<L: Level, S: Sequence + ?Sized, P: Position> Index<P> for At<L, S> {
    type Output = At<L, P::Output<S::Item>>;

    #[inline]
    fn index(&self, position: P) -> &Self::Output {
        At::wrap_ref(position.of(self.value.items()))
    }
}

impl<L: Level, S: Sequence + ?Sized, P: Position> IndexMut<P> for At<L, S> {
    #[inline]
    fn index_mut(&mut self, position: P) -> &mut Self::Output {
        At::wrap_mut(position.of_mut(self.value.items_mut()))
    }
}

impl<L: Level, S: Sequence + ?Sized> At<L, S> {
    /// The number of elements.
    #[inline]
    pub fn len(&self) -> usize {
        self.value.items().len()
    }

    /// Whether there is no element.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// A plain slice of labelled elements, which has `windows`, `chunks`, `par_iter` and the rest.
    #[inline]
    pub fn elements(&self) -> &[At<L, S::Item>] {
        At::wrap_each(self.value.items())
    }

    /// A plain slice of labelled elements, writable.
    #[inline]
    pub fn elements_mut(&mut self) -> &mut [At<L, S::Item>] {
        At::wrap_each_mut(self.value.items_mut())
    }

    /// Each element in turn, at this level.
    #[inline]
    pub fn iter(&self) -> slice::Iter<'_, At<L, S::Item>> {
        self.elements().iter()
    }

    /// Each element in turn, writable.
    #[inline]
    pub fn iter_mut(&mut self) -> slice::IterMut<'_, At<L, S::Item>> {
        self.elements_mut().iter_mut()
    }
}

impl<L: Level, T: Number, S: Sequence<Item = T> + ?Sized> At<L, S> {
    /// Sets every element to `value`.
    #[inline]
    pub fn fill<O: Operand<T, Level: FlowsTo<L>>>(&mut self, value: O) {
        self.value.items_mut().fill(value.bare(TOKEN));
    }

    /// Copies data that is at least as reliable.
    ///
    /// # Panics
    ///
    /// If the lengths differ.
    #[inline]
    #[track_caller]
    pub fn copy_from<M: FlowsTo<L>, X: Sequence<Item = T> + ?Sized>(&mut self, source: &At<M, X>) {
        self.value.items_mut().copy_from_slice(source.value.items());
    }
}
