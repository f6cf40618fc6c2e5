//! Every mapping of the process, sorted by address.
//!
//! The handler takes the same lock as everyone else. That cannot deadlock, because a holder has
//! all signals blocked, and never allocates, frees or waits.

use std::cell::{Cell, UnsafeCell};
use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Once};

use super::record::{Record, overlap};
use super::system::{self, Mask};
use super::watch;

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
        prepare_for_forks();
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
    /// Replaces what it can of the 2^`log_extent` lost bytes around `address`, and says whether that
    /// includes `address`. The system raises another signal if any other lost byte is ever used.
    pub(super) fn survive(&self, address: usize, log_extent: u32) -> bool {
        let Some(size) = 1_usize.checked_shl(log_extent) else { return false };
        let page_size = super::page_size();
        let aligned =
            |size: usize| address - address % size..(address | (size - 1)).saturating_add(1);
        // The kernel always gives up whole pages. Less is a simulated fault in a page that works.
        if let Some(record) = self.at(address).filter(|_| (8..page_size).contains(&size)) {
            record.report(&aligned(size), self);
            if record.is_marked() {
                return true;
            }
        }
        let (extent, mut survived) = (aligned(size.max(page_size)), false);
        let hit = self.records[self.position(extent.start)..].iter();
        for record in hit.take_while(|record| record.pages.start < extent.end) {
            let replaced = record.claim() && record.replace(&extent, self);
            survived |= replaced && record.pages.contains(&address);
        }
        survived || self.survive_reliable(aligned(page_size), extent)
    }

    /// Replaces a page of reliable memory, and those next to it in `extent` that are gone too.
    fn survive_reliable(&self, mut pages: Range<usize>, extent: Range<usize>) -> bool {
        let (record, page_size) = (self.at(pages.start), pages.len());
        let extent = record.map_or(extent.clone(), |record| overlap(&extent, &record.pages));
        while pages.start > extent.start && !system::is_readable(pages.start - page_size) {
            pages.start -= page_size;
        }
        while pages.end < extent.end && !system::is_readable(pages.end) {
            pages.end += page_size;
        }
        let lost = record.map_or(pages.clone(), |record| overlap(&pages, &record.values));
        !lost.is_empty() && watch::survive(&pages, &lost, self)
    }

    /// Whether an access to `address` met one of our traps, and can now be tried again.
    pub(super) fn touched(&self, address: usize) -> bool {
        self.at(address)
            .is_some_and(|record| record.spring(address, self) || record.was_ever_trapped())
    }
}

/// Call it before the lock is first taken.
pub(super) fn prepare_for_forks() {
    static FORKS: Once = Once::new();
    FORKS.call_once(|| system::around_fork(before_fork, after_fork));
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
