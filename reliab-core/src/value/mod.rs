//! Data with a reliability level, and all that can be done with it.

pub(crate) mod advice;
mod arithmetic;
mod array;
mod compare;
mod doors;
mod functions;
mod integer;
mod layout;
mod numeric;
mod reading;
mod real;
mod sequence;
#[cfg(feature = "std")]
mod vector;

use core::fmt;
use core::marker::PhantomData;

pub use arithmetic::Operand;
pub use real::RealOps;
pub use sequence::{Position, Sequence};

use crate::failable::{Duplicate, Failable, Mark, Project};
use crate::level::{FlowsTo, Level, ReliableLevel, UnreliableLevel};

/// A `T` at reliability level `L`, with the size and alignment of `T`.
///
/// Write [`Reliable<T>`] or [`Unreliable<T>`], and `At<L, T>` in code that runs at either level.
#[repr(transparent)]
pub struct At<L, T: ?Sized> {
    level: PhantomData<L>,
    pub(crate) value: T,
}

/// Tier 1: data that no fault may touch. It dereferences to `T`. Plain values count as reliable too.
pub type Reliable<T> = At<ReliableLevel, T>;

/// Tier 3: data that may be corrupt. It can be computed with, but it cannot be read or branched on
/// until it has passed [`promote`](At::promote) or [`endorse`](At::endorse).
pub type Unreliable<T> = At<UnreliableLevel, T>;

impl<L, T> At<L, T> {
    #[inline]
    pub(crate) const fn wrap(value: T) -> Self {
        Self { level: PhantomData, value }
    }
}

impl<T> Reliable<T> {
    /// Labels a plain value as reliable.
    #[inline]
    pub const fn new(value: T) -> Self {
        Self::wrap(value)
    }
}

impl<T: Failable> Unreliable<T> {
    /// Demotes a plain value.
    #[inline]
    pub fn new(value: T) -> Self {
        Self::from(value)
    }
}

/// Takes a plain value to any level: `At::<L, f64>::from(1.0)`.
impl<L: Level, T: Failable> From<T> for At<L, T> {
    #[inline]
    fn from(mut value: T) -> Self {
        if !L::RELIABLE {
            value.mark(Mark::FAILABLE);
        }
        Self::wrap(value)
    }
}

impl<T: Failable> From<Reliable<T>> for Unreliable<T> {
    #[inline]
    fn from(reliable: Reliable<T>) -> Self {
        reliable.demote()
    }
}

impl<L: Level, T: Failable> At<L, T> {
    /// Moves the data to a level that is no more reliable.
    #[inline]
    pub fn into_level<M: Level>(self) -> At<M, T>
    where
        L: FlowsTo<M>,
    {
        At::from(self.value)
    }

    /// Makes the data unreliable.
    #[inline]
    pub fn demote(self) -> Unreliable<T> {
        self.into_level()
    }

    /// An unreliable copy.
    #[inline]
    pub fn to_unreliable(&self) -> Unreliable<T>
    where
        T: Duplicate,
    {
        At::from(self.value.duplicate())
    }
}

impl<L: Level, T: Failable + ?Sized> At<L, T> {
    /// Reads a plain value as data at any level. Faults need exclusive access, so none reaches it.
    #[inline]
    pub fn from_ref(value: &T) -> &Self {
        Self::wrap_ref(value)
    }

    /// Reads the data at a level that is no more reliable, without copying or exposing it.
    #[inline]
    pub fn as_level<M: Level>(&self) -> &At<M, T>
    where
        L: FlowsTo<M>,
    {
        At::wrap_ref(&self.value)
    }
}

impl<T: ?Sized> Reliable<T> {
    /// Labels a plain borrow as reliable.
    #[inline]
    pub fn from_mut(value: &mut T) -> &mut Self {
        Self::wrap_mut(value)
    }
}

impl<L: Level, T: Project> At<L, T> {
    /// The struct's fields: its values at this level, and its structure as plain references.
    #[inline]
    pub fn fields(&self) -> T::Fields<'_, L> {
        T::project(self)
    }

    /// The struct's fields, with the values writable.
    #[inline]
    pub fn fields_mut(&mut self) -> T::FieldsMut<'_, L> {
        T::project_mut(self)
    }
}

// `T::clone` is user code that would see the bare value.
#[allow(clippy::non_canonical_clone_impl)]
impl<L: Level, T: Duplicate> Clone for At<L, T> {
    #[inline]
    fn clone(&self) -> Self {
        Self::from(self.value.duplicate())
    }
}

impl<L: Level, T: Duplicate + Copy> Copy for At<L, T> {}

impl<L: Level, T: Failable + Default> Default for At<L, T> {
    #[inline]
    fn default() -> Self {
        Self::from(T::default())
    }
}

impl<L: Level, T: fmt::Debug + ?Sized> fmt::Debug for At<L, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if L::RELIABLE {
            f.debug_tuple("Reliable").field(&&self.value).finish()
        } else {
            f.write_str("Unreliable(..)")
        }
    }
}
