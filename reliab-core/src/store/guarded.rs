//! A value that cannot be read until it is known to be pristine.

use std::cell::UnsafeCell;
use std::panic::RefUnwindSafe;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::backup::Backup;
use super::inspection::{self, Eager, Schedule};
use super::{Refresh, Store, StoreError};
use crate::failable::{Failable, Mark};
use crate::protect::{Scope, Target};
use crate::{memory, meter};

/// Only `&mut self` can clear `pristine`, and a shared borrow of the value is only given out while
/// it is set. So while it is clear, whoever holds the lock has the value to itself.
pub(crate) struct Guarded<T> {
    /// Its seals are dropped before the value.
    keeper: Mutex<Keeper>,
    value: UnsafeCell<T>,
    pristine: AtomicBool,
    /// Whether it was pristine when it was last borrowed mutably, and so stays as it is.
    steady: bool,
    policy: Refresh,
    eager: Eager,
}

struct Keeper {
    backup: Backup,
    schedule: Schedule,
    saved: bool,
    failure: Option<StoreError>,
    /// The thread's count of detected faults when the value was last known to be pristine.
    detections: u64,
}

// SAFETY: through `&self`, the value is either read by all or written by one, under the lock.
unsafe impl<T: Send + Sync> Sync for Guarded<T> {}
impl<T: RefUnwindSafe> RefUnwindSafe for Guarded<T> {}

impl<T: Failable> Guarded<T> {
    pub(crate) fn new(value: T, store: impl Store) -> Self {
        let backup = Backup::new(store);
        let (schedule, policy, eager) = (Schedule::default(), Refresh::Always, Eager::new());
        let keeper = Keeper { backup, schedule, saved: false, failure: None, detections: 0 };
        Self {
            value: value.into(),
            pristine: true.into(),
            keeper: keeper.into(),
            steady: true,
            policy,
            eager,
        }
    }

    fn keeper(&self) -> MutexGuard<'_, Keeper> {
        self.keeper.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn parts(&mut self) -> (&mut T, &mut bool, &mut Keeper) {
        let keeper = self.keeper.get_mut().unwrap_or_else(PoisonError::into_inner);
        (self.value.get_mut(), self.pristine.get_mut(), keeper)
    }

    pub(crate) fn set_policy(&mut self, policy: Refresh) {
        self.policy = policy;
    }

    pub(crate) fn failure(&self) -> Option<StoreError> {
        self.keeper().failure.clone()
    }

    /// The value, which is checked if the work since the last check pays for that.
    #[inline]
    pub(crate) fn get(&self) -> Result<&T, StoreError> {
        let value = self.unchecked()?;
        if self.eager.asks() {
            self.inspect(value)?;
        }
        Ok(value)
    }

    #[inline(never)]
    fn inspect(&self, value: &T) -> Result<(), StoreError> {
        let mut keeper = self.keeper();
        // Data that has been changed is saved, unless the store has failed to do so before.
        if (!keeper.saved && keeper.failure.is_some()) || !keeper.schedule.takes(&self.eager, value)
        {
            return Ok(());
        }
        if !keeper.saved {
            let _ = meter::uncounted(|| keeper.save(value));
        } else if !meter::uncounted(|| keeper.backup.fits(value)) {
            self.eager.renew();
            // SAFETY: it is saved and pristine, and `get_mut` would have marked it as not saved.
            unsafe { inspection::mend(&mut keeper.backup, value) }?;
        }
        Ok(())
    }

    /// The value, if it stays as it is for as long as it is borrowed. Under the policy `IfDetected`, or
    /// after a store has failed, the next read may refresh it.
    pub(crate) fn while_pristine(&self) -> Option<&T> {
        let steady = self.steady && self.policy == Refresh::Always;
        steady.then(|| self.unchecked().ok())?
    }

    /// The value after any refresh that is owed.
    #[inline]
    pub(crate) fn unchecked(&self) -> Result<&T, StoreError> {
        if !self.pristine.load(Acquire) {
            self.catch_up()?;
        }
        // SAFETY: `pristine` is set, and stays so for as long as `self` is borrowed.
        Ok(unsafe { &*self.value.get() })
    }

    #[cold]
    fn catch_up(&self) -> Result<(), StoreError> {
        let mut keeper = self.keeper();
        if !self.pristine.load(Acquire) {
            // SAFETY: `pristine` is clear and the lock is held.
            keeper.restore(unsafe { &mut *self.value.get() })?;
            self.pristine.store(true, Release);
        }
        Ok(())
    }

    pub(crate) fn get_mut(&mut self) -> Result<&mut T, StoreError> {
        self.get()?;
        let (value, _, keeper) = self.parts();
        keeper.saved = false;
        keeper.backup.release();
        Ok(value)
    }

    pub(crate) fn into_inner(self) -> Result<T, StoreError> {
        self.get()?;
        Ok(self.value.into_inner())
    }

    pub(crate) fn save(&mut self) -> Result<(), StoreError> {
        let (value, _, keeper) = self.parts();
        if keeper.saved { Ok(()) } else { keeper.save(value) }
    }

    /// Saves the value if it is not saved, and otherwise restores it now.
    pub(crate) fn check(&mut self) -> Result<&T, StoreError> {
        self.steady = false;
        let (value, pristine, keeper) = self.parts();
        if keeper.saved {
            *pristine = false;
            keeper.restore(value)?;
            *pristine = true;
        }
        self.steady = true;
        self.save()?;
        Ok(self.value.get_mut())
    }

    /// The bytes of the values, of the structure, and of what the backup has in memory.
    pub(crate) fn bytes(&self) -> [usize; 3] {
        let mut keeper = self.keeper();
        // SAFETY: through `&self` the value is written only under the lock.
        let value = unsafe { &*self.value.get() };
        [Scope::Values.len(value), Scope::Structure.len(value), keeper.backup.size()]
    }

    pub(crate) fn damage(&mut self, target: Target, offset: usize, flips: &[u8]) {
        let (value, _, keeper) = self.parts();
        keeper.backup.damage(value, target, offset, flips);
    }

    /// Makes the value failable, unless it cannot be saved.
    pub(crate) fn expose(&mut self) {
        if self.save().is_ok() {
            let (value, pristine, keeper) = self.parts();
            if *pristine {
                keeper.backup.prepare_for_errors(value);
                keeper.detections = meter::read().faults_detected;
            } else if keeper.has_news() {
                // The phase takes the value as unreliable, and `failure` has the error.
                let _ = keeper.restore(value);
            }
            *pristine = false;
            keeper.backup.release_values();
            value.mark(Mark::FAILABLE);
        }
    }

    /// The value in a phase, and whether it may be struck.
    pub(crate) fn lend(&mut self) -> (&mut T, bool) {
        let (value, pristine, _) = self.parts();
        (value, !*pristine)
    }

    /// Ends an exposure.
    pub(crate) fn withdraw(&mut self) {
        let policy = self.policy;
        let (value, pristine, keeper) = self.parts();
        if *pristine {
            return;
        }
        // A page that was poisoned and not touched since is survived only while it is marked.
        let due = policy == Refresh::Always || keeper.has_news();
        let restored = due && keeper.restore(value).is_ok();
        keeper.backup.watch_values(value);
        value.mark(Mark::RELIABLE);
        // Until it was unmarked, the handler could still replace a page.
        *pristine = if memory::reported(value) { keeper.restore(value).is_ok() } else { restored };
        self.steady = *pristine;
    }
}

impl Keeper {
    fn save(&mut self, value: &dyn Failable) -> Result<(), StoreError> {
        let saved = self.backup.save(value);
        (self.saved, self.failure) = (saved.is_ok(), saved.clone().err());
        saved
    }

    fn has_news(&self) -> bool {
        self.failure.is_some() || self.detections != meter::read().faults_detected
    }

    fn restore<T: Failable>(&mut self, value: &mut T) -> Result<(), StoreError> {
        let restored = self.backup.restore(value);
        (self.failure, self.detections) = (restored.clone().err(), meter::read().faults_detected);
        restored
    }
}
