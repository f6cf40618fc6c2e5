//! The ways to copy an argument, so that its function can begin again.

use core::mem::needs_drop;

use super::{Is, Kind, Probe};
use crate::failable::Duplicate;

/// A larger value could overflow the stack on its way to the heap.
const LARGEST_VALUE: usize = 64 << 10;

pub trait Copier<T: ?Sized> {
    type Copy;
    /// Whether it is likely that a changed value can be put back.
    const RESTORES: bool = true;
    /// Whether a copy costs no more than a move.
    const FREE: bool = false;
    /// Whether a value owns nothing outside itself, and so shares nothing with its copy.
    const CONTAINED: bool = false;

    fn copy(_: &T) -> Option<Self::Copy> {
        None
    }

    fn restore(_: &Self::Copy, _: &mut T) {}

    /// A new value from its copy.
    fn value(_: &Self::Copy) -> Option<T>
    where
        T: Sized,
    {
        None
    }
}

/// For a type that is `Copy`, and perhaps `Sync`. One that is not may refer to a `Cell`.
pub struct Bitwise<const SYNC: bool>;
pub struct Cloned;
pub struct Duplicated;
/// For data that is lent mutably only to be exposed, as a rule.
pub struct Unchanged;
pub struct Uncopied;

macro_rules! values {
    ($($copier:ty: [$($bounds:tt)*], $free:literal, $sync:literal, $copy:expr;)*) => {$(
        impl<T: $($bounds)*> Copier<T> for $copier {
            type Copy = T;
            const RESTORES: bool = size_of::<T>() <= LARGEST_VALUE;
            const FREE: bool = $free && <Self as Copier<T>>::RESTORES;
            const CONTAINED: bool = $sync && !needs_drop::<T>();

            #[inline]
            fn copy(value: &T) -> Option<T> {
                Some($copy(value))
            }

            fn restore(copy: &T, value: &mut T) {
                *value = $copy(copy);
            }

            #[inline]
            fn value(copy: &T) -> Option<T> {
                Some($copy(copy))
            }
        }
    )*};
}
values! {
    Bitwise<true>: [Copy], true, true, T::clone;
    Bitwise<false>: [Copy], true, false, T::clone;
    Cloned: [Clone], false, true, T::clone;
    Duplicated: [Duplicate], false, true, T::duplicate;
}

#[cfg(feature = "std")]
type Elements<T> = Vec<T>;
#[cfg(not(feature = "std"))]
type Elements<T> = [T; 0];

impl<T: Clone> Copier<[T]> for Cloned {
    type Copy = Elements<T>;
    const CONTAINED: bool = !needs_drop::<T>();

    #[cfg(feature = "std")]
    fn copy(values: &[T]) -> Option<Vec<T>> {
        let mut copy = Vec::new();
        copy.try_reserve_exact(values.len()).ok()?;
        copy.extend_from_slice(values);
        Some(copy)
    }

    fn restore(copy: &Self::Copy, values: &mut [T]) {
        values.clone_from_slice(copy);
    }
}

/// The copy of an array at a level, which nothing outside can read.
pub struct Labelled<T>(Elements<T>);

impl<L, T: crate::Number> Copier<crate::At<L, [T]>> for Cloned {
    type Copy = Labelled<T>;

    fn copy(values: &crate::At<L, [T]>) -> Option<Self::Copy> {
        <Self as Copier<[T]>>::copy(&values.value).map(Labelled)
    }

    fn restore(copy: &Self::Copy, values: &mut crate::At<L, [T]>) {
        values.value.copy_from_slice(&copy.0);
    }
}

impl<T: ?Sized> Copier<T> for Unchanged {
    type Copy = ();
}

impl<T: ?Sized> Copier<T> for Uncopied {
    type Copy = ();
    const RESTORES: bool = false;
}

/// Whether a value neither owns nor borrows anything outside itself. No trait tells of borrows, but the
/// name of a type does.
pub(super) fn is_contained<T: ?Sized, C: Copier<T>>() -> bool {
    C::CONTAINED && !core::any::type_name::<T>().contains(['&', '\'', '*'])
}

impl<C> Is<C> {
    /// Whether the type alone gives hope that a function with this argument can be repeated.
    #[inline]
    pub fn allows<T: ?Sized, K: Kind<T>>(self, _: Is<K>, _: Probe<T>, changed: bool) -> bool
    where
        C: Copier<T>,
    {
        (K::KNOWN || C::CONTAINED) && (C::RESTORES || !changed)
    }

    /// Whether nothing can be changed through a shared reference to `data`, as through a `Mutex`.
    pub fn is_plain<T: ?Sized, K: Kind<T>>(self, kind: Is<K>, data: &T) -> bool
    where
        C: Copier<T>,
    {
        is_contained::<T, C>() || kind.is_plain_through(data)
    }
}
