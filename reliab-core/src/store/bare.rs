//! Where [`Refreshable`](struct@crate::Refreshable) data is restored from without `std`: parity.

use core::fmt;

use crate::failable::Failable;
use crate::protect::{Corrupted, Protected, Target};

/// Refreshable data is lost.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum StoreError {
    /// It is damaged beyond repair.
    Damaged(Corrupted),
}

impl fmt::Display for StoreError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::Damaged(cause) = self;
        cause.fmt(f)
    }
}

impl core::error::Error for StoreError {}

/// A value that cannot be read once a refresh has failed.
pub(crate) struct Guarded<T> {
    value: Protected<T>,
    /// Whether it may have been written since it was sealed.
    changed: bool,
    failure: Option<StoreError>,
}

impl<T: Failable> Guarded<T> {
    pub(crate) fn new(value: T) -> Self {
        let value = Protected::with_room(value).unwrap_or_else(|refused| panic!("{refused}"));
        Self { value, changed: false, failure: None }
    }

    pub(crate) fn failure(&self) -> Option<StoreError> {
        self.failure.clone()
    }

    pub(crate) fn get(&self) -> Result<&T, StoreError> {
        self.failure().map_or(Ok(self.value.unchecked()), Err)
    }

    pub(crate) fn unchecked(&self) -> Result<&T, StoreError> {
        self.get()
    }

    pub(crate) fn while_pristine(&self) -> Option<&T> {
        self.get().ok()
    }

    pub(crate) fn get_mut(&mut self) -> Result<&mut T, StoreError> {
        self.get()?;
        self.changed = true;
        Ok(self.value.unsealed())
    }

    pub(crate) fn into_inner(self) -> Result<T, StoreError> {
        self.get()?;
        Ok(self.value.into_unchecked())
    }

    pub(crate) fn check(&mut self) -> Result<&T, StoreError> {
        self.expose();
        self.withdraw();
        self.get()
    }

    pub(crate) fn bytes(&self) -> [usize; 3] {
        let values = crate::failable::value_bytes(self.value.unchecked());
        [values, self.value.bytes().saturating_sub(values), self.value.overhead_bytes()]
    }

    pub(crate) fn damage(&mut self, target: Target, offset: usize, flips: &[u8]) {
        // SAFETY: the caller of `Refreshable::damage` has made the same promise.
        unsafe { self.value.damage(target, offset, flips) }
    }

    pub(crate) fn expose(&mut self) {
        if core::mem::take(&mut self.changed) {
            self.value.overwrite(|_| {});
        }
    }

    /// The value in a phase, and whether it may be struck.
    pub(crate) fn lend(&mut self) -> (&mut T, bool) {
        (self.value.unsealed(), true)
    }

    pub(crate) fn withdraw(&mut self) {
        self.failure = self.value.check().err().map(StoreError::Damaged);
    }
}
