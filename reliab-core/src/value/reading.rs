//! The ways to read a value, which only reliable data has.

use core::cmp::Ordering;
use core::fmt;
use core::hash::{Hash, Hasher};
use core::ops::{Deref, DerefMut};

use super::{At, Reliable};
use crate::level::{FlowsTo, ReliableLevel};
use crate::number::Number;
use crate::sealed::{TOKEN, Token};

impl<T: ?Sized> Deref for Reliable<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T: ?Sized> DerefMut for Reliable<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.value
    }
}

// The rest are bounded by traits whose advice appears in the error for unreliable data.

impl<L, T> At<L, T> {
    /// The plain value of reliable data.
    #[inline]
    pub fn into_inner(self) -> T
    where
        L: FlowsTo<ReliableLevel>,
    {
        self.value
    }
}

/// The right side of `==` or `<`: a plain number, or a `T` at a level.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be compared with a labelled `{T}`",
    note = "both sides need the same type, and both must be reliable"
)]
pub trait Comparand<T: ?Sized> {
    type Level;

    fn bare(&self, _: Token) -> &T;
}

#[diagnostic::do_not_recommend]
impl<L, T: ?Sized> Comparand<T> for At<L, T> {
    type Level = L;

    #[inline]
    fn bare(&self, _: Token) -> &T {
        &self.value
    }
}

#[diagnostic::do_not_recommend]
impl<T: Number> Comparand<T> for T {
    type Level = ReliableLevel;

    #[inline]
    fn bare(&self, _: Token) -> &T {
        self
    }
}

/// Both levels are reliable. A bound on the right side is checked late enough to show its advice.
#[diagnostic::on_unimplemented(
    message = "a comparison operator needs reliable data on both sides",
    label = "data at `{L}` is compared with data at `{Self}`",
    note = "to branch on an unreliable value, `promote` it with a check",
    note = "or stay unreliable: `equals` and `less_than` give an `Unreliable<bool>`, for `select`"
)]
pub trait BothReliable<L> {}

#[diagnostic::do_not_recommend]
impl<L: FlowsTo<ReliableLevel>, M: FlowsTo<ReliableLevel>> BothReliable<L> for M {}

impl<L, T: PartialEq + ?Sized, C> PartialEq<C> for At<L, T>
where
    C: Comparand<T, Level: BothReliable<L>> + ?Sized,
{
    #[inline]
    fn eq(&self, other: &C) -> bool {
        self.value == *other.bare(TOKEN)
    }
}

impl<L: FlowsTo<ReliableLevel>, T: Eq + ?Sized> Eq for At<L, T> {}

impl<L, T: PartialOrd + ?Sized, C> PartialOrd<C> for At<L, T>
where
    C: Comparand<T, Level: BothReliable<L>> + ?Sized,
{
    #[inline]
    fn partial_cmp(&self, other: &C) -> Option<Ordering> {
        self.value.partial_cmp(other.bare(TOKEN))
    }
}

impl<L: FlowsTo<ReliableLevel>, T: Ord + ?Sized> Ord for At<L, T> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.value.cmp(&other.value)
    }
}

impl<L: FlowsTo<ReliableLevel>, T: Hash + ?Sized> Hash for At<L, T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.value.hash(state);
    }
}

impl<L: FlowsTo<ReliableLevel>, T: fmt::Display + ?Sized> fmt::Display for At<L, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}
