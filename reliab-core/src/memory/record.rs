//! What is known about one mapping: whether it is failable, and which of its pages are lost.
//!
//! A method that takes a [`Registry`] runs under its lock, and so never alongside the handler.

use std::ops::Range;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32, AtomicUsize};

use super::registry::Registry;
use super::ring::{Entry, RING};
use super::system::{self, HUGE_PAGE};

// The bits of a record's state.
const MARKED: u8 = 1;
const HIT: u8 = 2;

// The states of a page.
const SOUND: u8 = 0;
/// Protected: the next touch reports it.
const TRAPPED: u8 = 1;
/// Reported, and not repaired yet.
const LOST: u8 = 2;

/// Each protected page may split a mapping, and a process is allowed only so many.
const MAX_TRAPS: usize = 1024;

static TRAPPED_PAGES: AtomicUsize = AtomicUsize::new(0);
static LOST_PAGES: AtomicUsize = AtomicUsize::new(0);

/// Whether any page of the process awaits repair.
#[inline]
pub(crate) fn any_lost() -> bool {
    LOST_PAGES.load(Relaxed) > 0
}

pub(super) fn overlap(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.max(b.start)..a.end.min(b.end)
}

pub(super) struct Record {
    /// Tells this allocation from a later one at the same address.
    pub(super) serial: usize,
    /// The addresses of the mapping.
    pub(super) pages: Range<usize>,
    /// The addresses of the values in it.
    pub(super) values: Range<usize>,
    pub(super) page_size: usize,
    state: AtomicU8,
    overflows_when_marked: AtomicUsize,
    ever_trapped: AtomicBool,
    page_states: Vec<PageState>,
}

#[derive(Default)]
struct PageState {
    state: AtomicU8,
    /// The offsets between which an unsound page is damaged.
    damage: [AtomicU32; 2],
}

impl Record {
    pub(super) fn new(pages: Range<usize>, values: Range<usize>, page_size: usize) -> Option<Self> {
        static SERIAL: AtomicUsize = AtomicUsize::new(0);
        let mut page_states = Vec::new();
        page_states.try_reserve_exact(pages.len() / page_size).ok()?;
        page_states.resize_with(pages.len() / page_size, PageState::default);
        Some(Self {
            serial: SERIAL.fetch_add(1, Relaxed),
            pages,
            values,
            page_size,
            state: AtomicU8::new(0),
            overflows_when_marked: AtomicUsize::new(RING.overflows()),
            ever_trapped: AtomicBool::new(false),
            page_states,
        })
    }

    pub(super) fn is_marked(&self) -> bool {
        self.state.load(SeqCst) & MARKED != 0
    }

    pub(super) fn was_hit(&self) -> bool {
        self.state.load(SeqCst) & HIT != 0
    }

    /// Whether, since the last marking began, it was hit or the ring overflowed.
    pub(super) fn is_suspect(&self) -> bool {
        self.was_hit() || self.overflows_when_marked.load(SeqCst) != RING.overflows()
    }

    pub(super) fn mark(&self) {
        if !self.is_marked() {
            self.overflows_when_marked.store(RING.overflows(), SeqCst);
            self.state.store(MARKED, SeqCst);
        }
    }

    /// When this returns no page is protected, and no handler is changing one or will change one.
    /// The result is the number of losses that were never repaired.
    pub(super) fn unmark(&self) -> usize {
        // A handler sets HIT before it changes anything, and holds the lock until it is done.
        if self.state.fetch_and(!MARKED, SeqCst) != MARKED | HIT {
            return 0;
        }
        self.settle(&Registry::lock())
    }

    /// Notes a hit, unless the values are reliable.
    pub(super) fn claim(&self) -> bool {
        HAS_BEEN_HIT.store(true, SeqCst);
        let hit = |state| (state & MARKED != 0).then_some(state | HIT);
        self.state.fetch_update(SeqCst, SeqCst, hit).is_ok()
    }

    /// Makes every page sound again, and counts the stretches that were not.
    pub(super) fn settle(&self, registry: &Registry) -> usize {
        let (mut stretches, mut in_stretch) = (0, false);
        for page in self.pages_of(&self.pages) {
            self.spring(page.start, registry);
            let lost = self.take(page.start);
            stretches += usize::from(lost && !in_stretch);
            in_stretch = lost;
        }
        stretches
    }

    /// The page that holds `address`.
    pub(super) fn page(&self, address: usize) -> Range<usize> {
        let start = address - address % self.page_size;
        start..start + self.page_size
    }

    fn pages_of(&self, range: &Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let range = overlap(range, &self.pages);
        let starts = self.page(range.start).start..range.end;
        starts.step_by(self.page_size).map(|start| self.page(start))
    }

    fn page_state(&self, address: usize) -> &AtomicU8 {
        &self.page_states[(address - self.pages.start) / self.page_size].state
    }

    /// The damaged addresses in the unsound page at `address`.
    fn damage(&self, address: usize) -> Range<usize> {
        let page = &self.page_states[(address - self.pages.start) / self.page_size];
        let base = self.page(address).start;
        let [start, end] = page.damage.each_ref().map(|at| base + at.load(SeqCst) as usize);
        start..end
    }

    /// Widens the damage of one page to include `lost`. Call it before the page's state changes.
    fn add_damage(&self, lost: &Range<usize>, _: &Registry) {
        let page = &self.page_states[(lost.start - self.pages.start) / self.page_size];
        let earlier = match page.state.load(SeqCst) {
            SOUND => lost.clone(),
            _ => self.damage(lost.start),
        };
        let base = self.page(lost.start).start;
        page.damage[0].store((earlier.start.min(lost.start) - base) as u32, SeqCst);
        page.damage[1].store((earlier.end.max(lost.end) - base) as u32, SeqCst);
    }

    fn set_lost(&self, address: usize, _: &Registry) {
        LOST_PAGES.fetch_add(1, SeqCst);
        match self.page_state(address).swap(LOST, SeqCst) {
            LOST => LOST_PAGES.fetch_sub(1, SeqCst),
            TRAPPED => TRAPPED_PAGES.fetch_sub(1, SeqCst),
            _ => 0,
        };
    }

    fn take(&self, address: usize) -> bool {
        let state = self.page_state(address);
        let lost = state.load(Relaxed) == LOST
            && state.compare_exchange(LOST, SOUND, SeqCst, SeqCst).is_ok();
        if lost {
            LOST_PAGES.fetch_sub(1, SeqCst);
        }
        lost
    }

    /// The lost stretches of `range`, which the caller now has to repair.
    pub(super) fn take_lost(&self, range: &Range<usize>) -> Vec<Range<usize>> {
        let mut stretches: Vec<Range<usize>> = Vec::new();
        for page in self.pages_of(range) {
            if self.page_state(page.start).load(SeqCst) != LOST {
                continue;
            }
            let part = overlap(&self.damage(page.start), range);
            if part.is_empty() || !self.take(page.start) {
                continue;
            }
            match stretches.last_mut() {
                Some(last) if last.end == part.start => last.end = part.end,
                _ => stretches.push(part),
            }
        }
        stretches
    }

    fn queue(&self, extent: &Range<usize>, registry: &Registry) {
        let lost = overlap(extent, &self.values);
        if !lost.is_empty() {
            let serial = self.serial;
            RING.push(Entry { serial, lost }, registry);
        }
    }

    /// Replaces the pages in `extent` and reports them. The record has been claimed.
    pub(super) fn replace(&self, extent: &Range<usize>, registry: &Registry) -> bool {
        let mut any = false;
        for page in self.pages_of(extent) {
            // Every thread that touched the page is signalled. Replacing it for the second would
            // wipe what the first has written since, unless the new page has failed too.
            if self.page_state(page.start).load(SeqCst) == LOST
                && self.damage(page.start) == page
                && system::is_readable(page.start)
            {
                continue;
            }
            // SAFETY: the page is ours and was failable when claimed; `unmark` waits for the lock.
            if !unsafe { system::replace(page.clone(), self.pages.len() >= HUGE_PAGE) } {
                return false;
            }
            self.add_damage(&page, registry);
            self.set_lost(page.start, registry);
            any = true;
        }
        if any {
            self.queue(extent, registry);
        }
        true
    }

    /// Reports `lost`, which lies in one page, without changing it.
    pub(super) fn report(&self, lost: &Range<usize>, registry: &Registry) {
        if self.claim() {
            self.add_damage(lost, registry);
            if !self.spring(lost.start, registry) {
                self.set_lost(lost.start, registry);
                self.queue(lost, registry);
            }
        }
    }

    /// Protects the page that holds `lost`, if it can. The handler must be installed.
    pub(super) fn trap(&self, lost: &Range<usize>, registry: &Registry) -> bool {
        let address = lost.start;
        let state = self.page_state(address);
        if state.load(SeqCst) != SOUND || TRAPPED_PAGES.load(SeqCst) >= MAX_TRAPS || !self.claim() {
            return false;
        }
        self.ever_trapped.store(true, SeqCst);
        // SAFETY: the page is ours, and a handler waits for the lock before it reads the state.
        let protected = unsafe { system::protect(self.page(address), true) };
        if protected {
            self.add_damage(lost, registry);
            state.store(TRAPPED, SeqCst);
            TRAPPED_PAGES.fetch_add(1, SeqCst);
        }
        protected
    }

    /// Lifts the protection of the page at `address` and reports it, if it is trapped.
    pub(super) fn spring(&self, address: usize, registry: &Registry) -> bool {
        if self.page_state(address).load(SeqCst) != TRAPPED {
            return false;
        }
        // SAFETY: a trapped page is still mapped, because a mapping is settled before it goes.
        if !unsafe { system::protect(self.page(address), false) } {
            // Each later touch would fault for ever.
            std::process::abort();
        }
        let damage = self.damage(address);
        self.set_lost(address, registry);
        self.queue(&damage, registry);
        true
    }

    /// Whether an access that faulted here may have met a trap which another thread has sprung.
    pub(super) fn was_ever_trapped(&self) -> bool {
        self.ever_trapped.load(SeqCst)
    }
}

static HAS_BEEN_HIT: AtomicBool = AtomicBool::new(false);

/// Whether any record may be [suspect](Record::is_suspect). Looking one up takes two system calls.
pub(super) fn any_is_suspect() -> bool {
    HAS_BEEN_HIT.load(SeqCst) || RING.overflows() != 0
}
