//! Tier 2: data that is reliable between phases and exposed to faults within them.

use core::fmt;
use core::ops::Deref;

use crate::failable::Failable;
use crate::level::{Level, UnreliableLevel};
use crate::protect::Target;
use crate::store::{Guarded, StoreError};
#[cfg(feature = "std")]
use crate::store::{InMemory, Refresh, Store};
use crate::value::{At, Reliable};

/// Tier 2: data that reads as [`Reliable`], except in a phase that exposes it.
///
/// Its values are saved to a [`Store`], and restored on every way out of the phase, whether or not a
/// fault was noticed. Its [structure](trait@crate::Structure) is sealed, and mended at the same time.
///
/// If the store fails, the data is lost: [`try_get`](Self::try_get) then gives the error, and the
/// other ways of reading it panic. The default store fails only if real faults strike the same
/// place in both copies.
pub struct Refreshable<T>(Guarded<T>);

impl<T: Failable> Refreshable<T> {
    /// Takes ownership of `value`, and copies it to reliable memory. If that memory is refused,
    /// phases see the value shielded from faults, and [`store_error`](Self::store_error) says why.
    #[cfg(feature = "std")]
    pub fn new(value: T) -> Self {
        let mut guarded = Guarded::new(value, InMemory::default());
        let _ = guarded.save();
        Self(guarded)
    }

    /// Takes ownership of `value`, and keeps a second copy of it in the struct.
    #[cfg(not(feature = "std"))]
    pub fn new(value: T) -> Self {
        Self(Guarded::new(value))
    }

    /// Takes ownership of `value`, and saves it to `store` at once.
    #[cfg(feature = "std")]
    pub fn with_store(value: T, store: impl Store) -> Result<Self, StoreError> {
        let mut guarded = Guarded::new(value, store);
        guarded.save()?;
        Ok(Self(guarded))
    }

    /// Chooses when it is refreshed. A reliable read gives pristine data under every policy.
    #[cfg(feature = "std")]
    #[must_use]
    pub fn refresh(mut self, policy: Refresh) -> Self {
        self.set_refresh(policy);
        self
    }

    /// [`refresh`](Self::refresh), from the next phase on.
    #[cfg(feature = "std")]
    pub fn set_refresh(&mut self, policy: Refresh) {
        self.0.set_policy(policy);
    }

    /// The pristine data, after any refresh that is still owed.
    ///
    /// A real fault may strike between phases too. So with `std` the first four reads verify the data
    /// and mend it, and later ones do when the time since the last has paid for a pass over it.
    /// [`check`](Self::check) always does, and a `#[reliable]` function guards the data throughout.
    #[inline]
    pub fn try_get(&self) -> Result<&Reliable<T>, StoreError> {
        self.0.get().map(At::wrap_ref)
    }

    /// [`try_get`](Self::try_get) with no verification, for code that checks the data by itself.
    #[inline]
    pub fn unchecked(&self) -> Result<&Reliable<T>, StoreError> {
        self.0.unchecked().map(At::wrap_ref)
    }

    /// [`try_get`](Self::try_get), which panics if the data is lost.
    #[inline]
    #[track_caller]
    pub fn get(&self) -> &Reliable<T> {
        unless_lost(self.try_get())
    }

    /// The data, verified now whatever the policy, and restored if a real fault has struck it
    /// between phases. Data that has not been saved yet is saved.
    pub fn check(&mut self) -> Result<&Reliable<T>, StoreError> {
        self.0.check().map(At::wrap_ref)
    }

    /// The bytes in memory of its values, of its structure, and of its backup with the seals.
    pub fn bytes(&self) -> [usize; 3] {
        self.0.bytes()
    }

    /// For tests: flips the bits of `flips` from `offset` on.
    ///
    /// # Safety
    ///
    /// Until it is mended, no code that needs the structure to be valid may use the data.
    pub unsafe fn damage(&mut self, target: Target, offset: usize, flips: &[u8]) {
        self.0.damage(target, offset, flips);
    }

    /// The pristine data, writable. The next exposure or verification saves it anew.
    #[track_caller]
    pub fn get_mut(&mut self) -> &mut Reliable<T> {
        At::wrap_mut(unless_lost(self.0.get_mut()))
    }

    /// The pristine data.
    #[track_caller]
    pub fn into_inner(self) -> T {
        unless_lost(self.0.into_inner())
    }

    /// Why the last save or refresh failed, if it did. This does not cause a refresh.
    pub fn store_error(&self) -> Option<StoreError> {
        self.0.failure()
    }

    pub(crate) fn while_pristine(&self) -> Option<&T> {
        self.0.while_pristine()
    }

    pub(crate) fn expose(&mut self) {
        self.0.expose();
    }

    pub(crate) fn exposed(&mut self) -> Exposed<'_, T> {
        View(match self.0.lend() {
            (value, true) => Access::Exposed(At::wrap_mut(value)),
            (value, false) => Access::Shielded(At::wrap_ref(value)),
        })
    }

    pub(crate) fn withdraw(&mut self) {
        self.0.withdraw();
    }
}

#[inline]
#[track_caller]
fn unless_lost<T>(data: Result<T, StoreError>) -> T {
    match data {
        Ok(data) => data,
        Err(error) => panic!("refreshable data was lost: {error}"),
    }
}

impl<T: Failable + fmt::Debug> fmt::Debug for Refreshable<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.get() {
            Ok(value) => f.debug_tuple("Refreshable").field(value).finish(),
            Err(error) => write!(f, "Refreshable(lost: {error})"),
        }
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

    pub(crate) fn exposing(data: &'a mut T) -> Self {
        Self(Access::Exposed(At::wrap_mut(data)))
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
