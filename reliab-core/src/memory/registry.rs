//! Every mapping of the process, sorted by address.
//!
//! The handler takes the same lock as everyone else. That cannot deadlock, because a holder has
//! all signals blocked, and never allocates, frees or waits.

use std::cell::{Cell, UnsafeCell};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Once};

use super::record::Record;
use super::system::{self, Mask};

struct Table(UnsafeCell<Vec<Arc<Record>>>);

// SAFETY: it is reached only through a `Registry`, of which there is one at a time.
unsafe impl Sync for Table {}

static TABLE: Table = Table(UnsafeCell::new(Vec::new()));
static LOCKED: AtomicBool = AtomicBool::new(false);

/// The locked registry.
pub(super) struct Registry {
    records: &'static mut Vec<Arc<Record>>,
    _mask: Mask,
}

impl Drop for Registry {
    fn drop(&mut self) {
        LOCKED.store(false, Release);
    }
}

impl Registry {
    pub(super) fn lock() -> Self {
        let _mask = Mask::block_all();
        while LOCKED.swap(true, Acquire) {
            std::thread::yield_now();
        }
        // SAFETY: the lock is held for as long as the reference is used.
        let records = unsafe { &mut *TABLE.0.get() };
        Self { records, _mask }
    }

    /// Locks the registry once `spare` has room for all its records and one more.
    fn lock_with_room(spare: &mut Vec<Arc<Record>>) -> Option<Self> {
        loop {
            let registry = Self::lock();
            let len = registry.records.len();
            if len < spare.capacity() {
                return Some(registry);
            }
            drop(registry);
            spare.try_reserve(2 * len + 16).ok()?;
        }
    }

    /// Adds `record`, unless there is no memory for that.
    pub(super) fn insert(record: &Arc<Record>) -> bool {
        static FORKS: Once = Once::new();
        FORKS.call_once(|| system::around_fork(before_fork, after_fork));

        let mut spare = Vec::new();
        let mut registry = Self::lock();
        if registry.records.len() == registry.records.capacity() {
            drop(registry);
            let Some(relocked) = Self::lock_with_room(&mut spare) else {
                return false;
            };
            registry = relocked;
            spare.append(registry.records);
            std::mem::swap(registry.records, &mut spare);
        }
        let at = registry.position(record.pages.start);
        registry.records.insert(at, Arc::clone(record));
        true
    }

    pub(super) fn remove(record: &Arc<Record>) {
        let registry = Self::lock();
        if record.was_hit() {
            record.settle(&registry);
        }
        let at = registry.position(record.pages.start);
        // The caller's reference keeps this from freeing anything.
        registry.records.remove(at);
    }

    /// A copy of the list.
    pub(super) fn all() -> Vec<Arc<Record>> {
        let mut all = Vec::new();
        if let Some(registry) = Self::lock_with_room(&mut all) {
            all.extend_from_slice(registry.records);
        }
        all
    }

    /// The record of the mapping that holds `address`.
    pub(super) fn find(address: usize) -> Option<Arc<Record>> {
        Self::lock().at(address).cloned()
    }

    fn position(&self, address: usize) -> usize {
        self.records.partition_point(|record| record.pages.end <= address)
    }

    fn at(&self, address: usize) -> Option<&Arc<Record>> {
        let next = self.records.get(self.position(address));
        next.filter(|record| record.pages.contains(&address))
    }
}

/// The handler's two cases.
#[cfg_attr(not(target_os = "linux"), expect(dead_code))]
impl Registry {
    /// Replaces the 2^`log_extent` lost bytes around `address`, if every one of them is failable.
    pub(super) fn survive(&self, address: usize, log_extent: u32) -> bool {
        let (Some(first), Some(size)) = (self.at(address), 1_usize.checked_shl(log_extent)) else {
            return false;
        };
        // The kernel always gives up whole pages. Less is a simulated fault in a page that works.
        if (8..first.page_size).contains(&size) {
            let start = address - address % size;
            first.report(&(start..start + size), self);
            return first.is_marked();
        }
        let size = size.max(first.page_size);
        let start = address - address % size;
        let extent = start..start.saturating_add(size);
        let hit = self.records[self.position(start)..].iter();
        let mut hit = hit.take_while(|record| record.pages.start < extent.end);
        let covered = hit.clone().try_fold(start, |reached, record| {
            (record.pages.start <= reached && record.claim()).then_some(record.pages.end)
        });
        covered >= Some(extent.end) && hit.all(|record| record.replace(&extent, self))
    }

    /// Whether an access to `address` met one of our traps, and can now be tried again.
    pub(super) fn touched(&self, address: usize) -> bool {
        self.at(address)
            .is_some_and(|record| record.spring(address, self) || record.was_ever_trapped())
    }
}

thread_local! {
    /// The child of a `fork` must not inherit the lock from a thread that it does not have.
    static FORKING: Cell<Option<Registry>> = const { Cell::new(None) };
}

extern "C" fn before_fork() {
    let _ = FORKING.try_with(|held| held.set(Some(Registry::lock())));
}

extern "C" fn after_fork() {
    let _ = FORKING.try_with(Cell::take);
}
