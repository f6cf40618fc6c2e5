//! Simulated failures. The bytes change here, under exclusive access; a trap only reports.

use std::ops::Range;
use std::sync::Arc;

use super::record::{Record, overlap};
use super::registry::Registry;
use super::{addresses, handler_is_installed, system};

/// A page of failable memory.
pub(crate) struct Page {
    record: Arc<Record>,
    address: usize,
}

impl Page {
    /// The page of `run[offset]`, unless it is on the heap or the stack, or is not marked.
    pub(crate) fn of(run: &[u8], offset: usize) -> Option<Self> {
        let address = addresses(run).start + offset;
        let record = Registry::find(address).filter(|record| record.is_marked())?;
        Some(Self { record, address })
    }

    /// The offsets in `run` that lie in this page.
    pub(crate) fn part_of(&self, run: &[u8]) -> Range<usize> {
        let run = addresses(run);
        let part = overlap(&self.record.page(self.address), &run);
        part.start - run.start..part.end - run.start
    }

    /// Makes [`reported`](super::reported) true, and nothing else.
    pub(crate) fn note_hit(&self) {
        self.record.claim();
    }

    /// Reports the page as lost, with no signal.
    pub(crate) fn report(&self) {
        self.record.report(self.address, &Registry::lock());
    }

    /// Has the page reported when it is next touched, or at once if it cannot be protected.
    pub(crate) fn trap(&self) {
        let registry = Registry::lock();
        if !(handler_is_installed() && self.record.trap(self.address, &registry)) {
            self.record.report(self.address, &registry);
        }
    }

    /// Reports the page if its trap is still set.
    pub(crate) fn spring(&self) {
        self.record.spring(self.address, &Registry::lock());
    }

    /// Reports the page by the scrubber's signal, on which the handler replaces it. If the page
    /// holds values outside `run`, which someone else may be reading, it is only reported.
    pub(crate) fn scrub(&self, run: &mut [u8]) {
        let values = overlap(&self.record.page(self.address), &self.record.values);
        let signalled = handler_is_installed()
            && overlap(&values, &addresses(run)) == values
            // SAFETY: the handler is installed, and `run` covers all the values in the page.
            && unsafe { system::raise_scrubbed(self.address, self.record.page_size) };
        if !signalled {
            self.report();
        }
    }
}
