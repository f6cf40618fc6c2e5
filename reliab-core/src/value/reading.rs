//! The ways to read a value, which only reliable data has.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::{Deref, DerefMut};

use super::{At, Reliable};
use crate::level::{FlowsTo, ReliableLevel};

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

// The rest are bounded by `FlowsTo`, so that its advice appears in the error for unreliable data.

impl<L: FlowsTo<ReliableLevel>, T: PartialEq + ?Sized> PartialEq for At<L, T> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl<L: FlowsTo<ReliableLevel>, T: Eq + ?Sized> Eq for At<L, T> {}

impl<L: FlowsTo<ReliableLevel>, T: PartialOrd + ?Sized> PartialOrd for At<L, T> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.value.partial_cmp(&other.value)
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
