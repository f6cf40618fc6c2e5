//! The bounded queue from the handler to the callbacks. Neither side ever waits for the other.

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::registry::Registry;

/// The number of failures that can await [`dispatch`](super::dispatch).
pub const RING_CAPACITY: usize = 256;

pub(super) static RING: Ring = Ring {
    slots: [const { [const { AtomicUsize::new(0) }; 3] }; RING_CAPACITY],
    pushed: AtomicUsize::new(0),
    popped: AtomicUsize::new(0),
    overflows: AtomicUsize::new(0),
    overflows_taken: AtomicUsize::new(0),
};

pub(super) struct Ring {
    slots: [[AtomicUsize; 3]; RING_CAPACITY],
    pushed: AtomicUsize,
    popped: AtomicUsize,
    overflows: AtomicUsize,
    overflows_taken: AtomicUsize,
}

pub(super) struct Entry {
    pub(super) serial: usize,
    pub(super) lost: Range<usize>,
}

impl Ring {
    /// Queues `entry`, or notes an overflow. The registry's lock orders the producers.
    pub(super) fn push(&self, entry: Entry, _: &Registry) {
        let at = self.pushed.load(SeqCst);
        if at.wrapping_sub(self.popped.load(SeqCst)) == RING_CAPACITY {
            self.overflows.fetch_add(1, SeqCst);
            return;
        }
        let words = [entry.serial, entry.lost.start, entry.lost.end];
        for (slot, word) in self.slots[at % RING_CAPACITY].iter().zip(words) {
            slot.store(word, SeqCst);
        }
        self.pushed.store(at.wrapping_add(1), SeqCst);
    }

    pub(super) fn pop(&self) -> Option<Entry> {
        loop {
            let at = self.popped.load(SeqCst);
            if at == self.pushed.load(SeqCst) {
                return None;
            }
            let slot = self.slots[at % RING_CAPACITY].each_ref();
            let [serial, start, end] = slot.map(|word| word.load(SeqCst));
            // The slot is reused only after `popped` has moved, so a torn read fails here.
            let next = at.wrapping_add(1);
            if self.popped.compare_exchange(at, next, SeqCst, SeqCst).is_ok() {
                let lost = start..end;
                return Some(Entry { serial, lost });
            }
        }
    }

    /// Whether there is neither an entry nor an overflow to take.
    #[inline]
    pub(super) fn is_quiet(&self) -> bool {
        self.pushed.load(Relaxed) == self.popped.load(Relaxed)
            && self.overflows.load(Relaxed) == self.overflows_taken.load(Relaxed)
    }

    /// The number of entries that have ever been dropped.
    pub(super) fn overflows(&self) -> usize {
        self.overflows.load(SeqCst)
    }

    /// Whether an entry has been dropped since the last call.
    pub(super) fn take_overflow(&self) -> bool {
        let overflows = self.overflows();
        self.overflows_taken.fetch_max(overflows, SeqCst) < overflows
    }
}
