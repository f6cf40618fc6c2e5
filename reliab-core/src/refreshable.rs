//! Tier 2: data that is reliable between phases and exposed to faults within them.

use std::fmt;
use std::ops::Deref;

use crate::failable::{Failable, Mark, value_bytes};
use crate::level::{Level, UnreliableLevel};
use crate::memory::Vector;
use crate::meter;
use crate::value::{At, Reliable};

/// Tier 2: data that reads as [`Reliable`], except in a phase that exposes it.
///
/// Its values are saved when it is first exposed, and restored on every way out of the phase,
/// whether or not a fault was noticed.
pub struct Refreshable<T> {
    value: T,
    /// The values' bytes, unless they may have changed since they were last saved.
    saved: Option<Vector<u8>>,
}

impl<T: Failable> Refreshable<T> {
    /// Takes ownership of `value`. Nothing is copied until it is exposed.
    pub fn new(value: T) -> Self {
        Self { value, saved: None }
    }

    /// The pristine data.
    #[inline]
    pub fn get(&self) -> &Reliable<T> {
        At::wrap_ref(&self.value)
    }

    /// The pristine data, writable. The next exposure saves it anew.
    pub fn get_mut(&mut self) -> &mut Reliable<T> {
        self.saved = None;
        At::wrap_mut(&mut self.value)
    }

    /// The pristine data.
    pub fn into_inner(self) -> T {
        self.value
    }

    pub(crate) fn expose(&mut self) {
        if self.saved.is_none() {
            let mut saved = Vector::zeros(value_bytes(&self.value));
            let mut at = 0;
            self.value.visit(&mut |_, bytes| {
                saved[at..][..bytes.len()].copy_from_slice(bytes);
                at += bytes.len();
            });
            meter::update(|tally| tally.refreshed_bytes += at as u64);
            self.saved = Some(saved);
        }
        self.value.mark(Mark::FAILABLE);
    }

    pub(crate) fn exposed(&mut self) -> Exposed<'_, T> {
        View(Access::Exposed(At::wrap_mut(&mut self.value)))
    }

    pub(crate) fn refresh(&mut self) {
        self.value.mark(Mark::RELIABLE);
        let Some(saved) = &self.saved else { return };
        let mut at = 0;
        self.value.visit_mut(&mut |_, bytes| {
            bytes.copy_from_slice(&saved[at..][..bytes.len()]);
            at += bytes.len();
        });
        meter::update(|tally| tally.refreshed_bytes += at as u64);
    }
}

impl<T: Failable + fmt::Debug> fmt::Debug for Refreshable<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Refreshable").field(&self.value).finish()
    }
}

/// A read-only borrow of data at level `L`, which it dereferences to. Code that is generic over the
/// level takes its matrix as a `View`, and passes it to [`step`](crate::phase::step).
pub struct View<'a, L, T>(Access<'a, L, T>);

/// What a phase sees of [`Refreshable`] data: unreliable, and struck by faults at each step.
pub type Exposed<'a, T> = View<'a, UnreliableLevel, T>;

enum Access<'a, L, T> {
    Shielded(&'a At<L, T>),
    Exposed(&'a mut At<L, T>),
}

impl<'a, L: Level, T: Failable> View<'a, L, T> {
    /// A view that no fault reaches, at either level.
    pub fn shielded(data: &'a T) -> Self {
        Self(Access::Shielded(At::from_ref(data)))
    }

    pub(crate) fn reborrow(&mut self) -> View<'_, L, T> {
        View(match &mut self.0 {
            Access::Shielded(data) => Access::Shielded(data),
            Access::Exposed(data) => Access::Exposed(data),
        })
    }

    pub(crate) fn failable(&mut self) -> Option<&mut T> {
        match &mut self.0 {
            Access::Shielded(_) => None,
            Access::Exposed(data) => Some(&mut data.value),
        }
    }
}

impl<L, T> Deref for View<'_, L, T> {
    type Target = At<L, T>;

    #[inline]
    fn deref(&self) -> &At<L, T> {
        match &self.0 {
            Access::Shielded(data) => data,
            Access::Exposed(data) => data,
        }
    }
}

impl<L, T> fmt::Debug for View<'_, L, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("View(..)")
    }
}
