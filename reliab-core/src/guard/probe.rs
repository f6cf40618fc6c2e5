//! Choosing by a type's traits, which a macro cannot see.
//!
//! A probe dereferences to the probe of the next tier. The compiler calls a method on the first tier
//! whose bounds hold, and the last tier has none.

use core::marker::PhantomData;
use core::ops::{Bound, Deref, Range, RangeBounds};

use super::copier::{Bitwise, Cloned, Duplicated, Unchanged, Uncopied};
use super::kind::{Behind, Direct, Exempt, Fields, Pointer, Reads, Sealed, Unknown, Writes};
use super::types::{Bytes, Unsealed, Values};
use super::{Derived, Is, Survey};
use crate::failable::Duplicate;
use crate::phase::Expose;
use crate::phase::shaped::Shaped;

/// Stands for the type `T`, which a variable holds itself or behind a reference, as `Via` says.
pub struct Probe<T: ?Sized, Via = Direct, const TIER: u8 = 0>(PhantomData<fn(&T, Via)>);

impl<T: ?Sized, Via, const TIER: u8> Clone for Probe<T, Via, TIER> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized, Via, const TIER: u8> Copy for Probe<T, Via, TIER> {}

impl<T: ?Sized> Probe<T> {
    #[inline]
    #[allow(clippy::new_without_default)]
    pub const fn new() -> Self {
        Self(PhantomData)
    }

    #[inline]
    pub const fn of(_: &T) -> Self {
        Self::new()
    }

    /// Settles `T`. The macro calls this in code that cannot be reached, where types are inferred
    /// and nothing is borrowed.
    #[inline]
    pub fn is_of(self, _: &T) {}
}

macro_rules! tiers {
    ($($tier:literal)*) => {$(
        impl<T: ?Sized, Via> Deref for Probe<T, Via, $tier> {
            type Target = Probe<T, Via, { $tier + 1 }>;

            #[inline]
            fn deref(&self) -> &Self::Target {
                &Probe(PhantomData)
            }
        }
    )*};
}
tiers!(0 1 2 3 4 5 6);

/// `method: tier [generics] type => choice` is the choice of that method at that tier.
macro_rules! choices {
    ($($method:ident: $tier:literal [$($generics:tt)*] $t:ty => $choice:ty;)*) => {$(
        impl<Via, $($generics)*> Probe<$t, Via, $tier> {
            #[inline]
            pub fn $method(&self) -> $choice {
                <$choice>::new()
            }
        }
    )*};
}

/// The kinds of a field, and with one more tier those of a variable.
macro_rules! kinds {
    ($($method:ident),*) => {
        choices! {$(
            $method: 1 [T: Survey<Derived<0, true>> + ?Sized] T => Is<Sealed<Derived<0, true>, Via>>;
            $method: 2 [T: Survey<Derived<1, true>> + ?Sized] T => Is<Sealed<Derived<1, true>, Via>>;
            $method: 3 [T: Survey<Derived<2, true>> + ?Sized] T => Is<Sealed<Derived<2, true>, Via>>;
            $method: 4 [T: Survey<Values> + ?Sized] T => Is<Sealed<Values, Via>>;
            $method: 5 [T: Survey<Bytes> + ?Sized] T => Is<Sealed<Bytes, Via>>;
            $method: 6 [T: ?Sized] T => Is<Unknown>;
        )*}
    };
}
kinds!(field, variable);

choices! {
    variable: 0 [T: Unsealed + ?Sized] T => Is<Exempt>;

    __root: 0 [T: Deref + ?Sized] T => Is<Pointer>;
    __root: 1 [T: ?Sized] T => Is<Fields>;

    // The types of a method's result, and of the same call through a shared reference.
    receiver: 0 [R] (R, R) => Is<Reads>;
    // Those of a vector, and of what it is extended by.
    receiver: 1 [V: Extended<I::Item>, I: IntoIterator] (&V, &I, ()) => Is<Reads>;
    // That of a vector that is extended from a slice.
    receiver: 1 [V: Clones] (&V,) => Is<Reads>;
    receiver: 2 [T] T => Is<Writes>;

    copier: 0 [T: Copy + Sync] T => Is<Bitwise<true>>;
    copier: 1 [T: Copy] T => Is<Bitwise<false>>;
    copier: 2 [T: Clone + Sync] T => Is<Cloned>;
    copier: 3 [T: Duplicate] T => Is<Duplicated>;
    copier: 4 [T: Clone + Sync] [T] => Is<Cloned>;
    copier: 4 [L: crate::Level, T: crate::Number] crate::At<L, [T]> => Is<Cloned>;
    copier: 5 [T: Expose + ?Sized] T => Is<Unchanged>;
    copier: 6 [T: ?Sized] T => Is<Uncopied>;
}

/// A vector for which `Extend<Item>` is the standard library's.
pub trait Extended<Item> {}

#[cfg(feature = "std")]
impl<T> Extended<T> for Vec<T> {}
#[cfg(feature = "std")]
impl<T: Copy> Extended<&T> for Vec<T> {}
impl<Item, V: Extended<Item>> Extended<Item> for &mut V {}

/// A vector whose `extend_from_slice` is the standard library's.
pub trait Clones {}

#[cfg(feature = "std")]
impl<T: Clone> Clones for Vec<T> {}
impl<V: Clones> Clones for &mut V {}

/// The result of a call that a shared reference cannot make.
pub struct Changes;

macro_rules! references {
    ($($t:ty),*) => {$(
        impl<T: ?Sized> Probe<$t> {
            #[inline]
            pub fn referent(&self) -> Probe<T, Behind> {
                Probe(PhantomData)
            }
        }
    )*};
}
references!(&T, &mut T);

impl<T: ?Sized> Probe<T, Direct, 1> {
    #[inline]
    pub fn referent(&self) -> Probe<T> {
        Probe::new()
    }

    /// The elements that an index of an unknown type may reach.
    #[inline]
    pub fn __extent(&self, _: &T) -> Option<Range<usize>> {
        None
    }
}

/// `method: tier [generics] type => kind` passes a kind `K` on, or puts another in its place.
macro_rules! filters {
    ($($method:ident: $tier:literal [$($generics:tt)*] $t:ty => $kind:ty;)*) => {$(
        impl<Via, $($generics)*> Probe<$t, Via, $tier> {
            #[inline]
            pub fn $method<K>(&self, _: Is<K>) -> Is<$kind> {
                Is::new()
            }
        }
    )*};
}

filters! {
    // A guard would make a variable's borrows last longer. What they are of has a guard of its own.
    unless_borrowing: 0 [T: Survey<Derived<0, false>> + ?Sized] T => K;
    unless_borrowing: 1 [T: Survey<Derived<1, false>> + ?Sized] T => K;
    unless_borrowing: 2 [T: Survey<Derived<2, false>> + ?Sized] T => K;
    unless_borrowing: 3 [T: Survey<Derived<0, true>> + ?Sized] T => Exempt;
    unless_borrowing: 4 [T: Survey<Derived<1, true>> + ?Sized] T => Exempt;
    unless_borrowing: 5 [T: Survey<Derived<2, true>> + ?Sized] T => Exempt;
    unless_borrowing: 6 [T: ?Sized] &T => Exempt;
    unless_borrowing: 6 [T: ?Sized] &mut T => Exempt;
    unless_borrowing: 7 [T: ?Sized] T => K;

    // Data that a phase exposes is restored after it, so lending it leaves no gap.
    unless_exposed: 0 [T: Expose + ?Sized] T => Exempt;
    unless_exposed: 1 [T: ?Sized] T => K;
}

impl<T: ?Sized, Via> Probe<T, Via, 1> {
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:endorse"))]
    #[inline]
    pub fn structure(&self) {}
}

impl<T: Shaped + ?Sized, Via> Probe<T, Via> {
    #[inline]
    pub fn structure(&self) {}
}

/// An index, whose elements are known if it is `usize` or a range of it.
pub trait Extent {
    fn extent(&self) -> Option<Range<usize>> {
        None
    }

    fn position(&self) -> Option<usize> {
        None
    }
}

impl<T: Extent> Probe<T> {
    #[inline]
    pub fn __extent(&self, index: &T) -> Option<Range<usize>> {
        index.extent()
    }
}

impl Extent for usize {
    #[inline]
    fn extent(&self) -> Option<Range<usize>> {
        Some(*self..self.saturating_add(1))
    }

    #[inline]
    fn position(&self) -> Option<usize> {
        Some(*self)
    }
}

// The type of an integer may not be known yet where it is probed.
macro_rules! integers {
    ($($t:ty),*) => { $(impl Extent for $t {})* };
}
integers!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128);

macro_rules! ranges {
    ($($t:ident),*) => {$(
        impl<I: Extent> Extent for core::ops::$t<I> {
            #[inline]
            fn extent(&self) -> Option<Range<usize>> {
                let start = match self.start_bound() {
                    Bound::Included(start) => start.position()?,
                    _ => 0,
                };
                Some(match self.end_bound() {
                    Bound::Included(end) => start..end.position()?.saturating_add(1),
                    Bound::Excluded(end) => start..end.position()?,
                    Bound::Unbounded => start..usize::MAX,
                })
            }
        }
    )*};
}
ranges!(Range, RangeInclusive, RangeFrom, RangeTo, RangeToInclusive);
