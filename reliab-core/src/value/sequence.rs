//! Arrays at a level. Their elements have that level; their lengths are reliable.

use std::borrow::{Borrow, BorrowMut};
use std::ops::{
    AddAssign, Index, IndexMut, MulAssign, Range, RangeFrom, RangeFull, RangeInclusive, RangeTo,
    RangeToInclusive, SubAssign,
};
use std::slice;

use generic_array::{ArrayLength, GenericArray};

use super::{At, Operand, Reliable};
use crate::failable::Failable;
use crate::level::{FlowsTo, Level};
use crate::memory::Vector;
use crate::meter;
use crate::number::Number;
use crate::phase::{self, Operation};
use crate::sealed::{Sealed, TOKEN};

/// A [`Vector`], a slice, a boxed slice, an array, a [`GenericArray`] or a `Vec`.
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
sequences!([T] [T], [T] Vec<T>, [T] Box<[T]>, [T, const N: usize] [T; N], [T: Number] Vector<T>);
sequences!([T, N: ArrayLength] GenericArray<T, N>);

impl<T: Number> Borrow<[T]> for Vector<T> {
    fn borrow(&self) -> &[T] {
        self
    }
}

impl<T: Number> BorrowMut<[T]> for Vector<T> {
    fn borrow_mut(&mut self) -> &mut [T] {
        self
    }
}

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
    /// As many zeros, at the same level.
    pub fn zeros_like(&self) -> At<L, Vector<T>> {
        At::from(Vector::zeros(self.len()))
    }

    /// A copy in a [`Vector`], at the same level.
    pub fn to_vector(&self) -> At<L, Vector<T>> {
        At::from(Vector::from(self.value.items()))
    }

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

impl<L: Level, T: Failable> At<L, Vec<T>> {
    /// Appends an element that is at least as reliable.
    pub fn push<M: Level + FlowsTo<L>>(&mut self, element: At<M, T>) {
        self.value.push(element.into_level::<L>().value);
    }
}

impl<L: Level, T: Number, O: Operand<T, Level: FlowsTo<L>>> FromIterator<O> for At<L, Vector<T>> {
    fn from_iter<I: IntoIterator<Item = O>>(elements: I) -> Self {
        At::from(Vector::from_iter(elements.into_iter().map(|element| element.bare(TOKEN))))
    }
}

macro_rules! elementwise {
    ($($Op:ident $op:ident),*) => {$(
        impl<L: Level, M: Level + FlowsTo<L>, T: Number, X: Sequence<Item = T> + ?Sized>
            $Op<&At<M, X>> for At<L, Vector<T>>
        {
            #[track_caller]
            fn $op(&mut self, other: &At<M, X>) {
                assert_eq!(self.len(), other.len(), "the vectors' lengths differ");
                meter::work::<L>(self.len(), 3 * size_of_val(other.elements()));
                for (mine, theirs) in self.iter_mut().zip(other.iter()) {
                    mine.$op(theirs);
                }
                phase::computed(Operation::Kernel, self);
            }
        }
    )*};
}
elementwise!(AddAssign add_assign, SubAssign sub_assign);

impl<L: Level, T: Number, O: Operand<T, Level: FlowsTo<L>>> MulAssign<O> for At<L, Vector<T>> {
    fn mul_assign(&mut self, factor: O) {
        meter::work::<L>(self.len(), 2 * size_of_val(self.elements()));
        self.iter_mut().for_each(|element| *element *= factor);
        phase::computed(Operation::Kernel, self);
    }
}
