//! Simulated failures. The bytes change here, under exclusive access; a trap only reports.

use std::ops::Range;
use std::sync::Arc;

use super::record::{Record, overlap};
use super::registry::Registry;
use super::{addresses, handler_is_installed, system};

/// An aligned stretch of failable memory, of at most one page.
pub(crate) struct Loss {
    record: Arc<Record>,
    extent: Range<usize>,
}

impl Loss {
    /// The `size` bytes (a power of two) around `run[offset]`, or its page if that is less. There
    /// are none on the heap or the stack, or in a vector that is not marked.
    pub(crate) fn of(run: &[u8], offset: usize, size: usize) -> Option<Self> {
        let address = addresses(run).start + offset;
        let record = Registry::find(address).filter(|record| record.is_marked())?;
        let size = size.min(record.page_size);
        let start = address - address % size;
        Some(Self { record, extent: start..start + size })
    }

    /// The offsets in `run` that lie in this extent.
    pub(crate) fn part_of(&self, run: &[u8]) -> Range<usize> {
        let run = addresses(run);
        let part = overlap(&self.extent, &run);
        part.start - run.start..part.end - run.start
    }

    /// Makes [`reported`](super::reported) true, and nothing else.
    pub(crate) fn note_hit(&self) {
        self.record.claim();
    }

    /// Reports it as lost, with no signal.
    pub(crate) fn report(&self) {
        self.record.report(&self.extent, &Registry::lock());
    }

    /// Has it reported when its page is next touched, or at once if it cannot be protected.
    pub(crate) fn trap(&self) {
        let registry = Registry::lock();
        if !(handler_is_installed() && self.record.trap(&self.extent, &registry)) {
            self.record.report(&self.extent, &registry);
        }
    }

    /// Reports it if its trap is still set.
    pub(crate) fn spring(&self) {
        self.record.spring(self.extent.start, &Registry::lock());
    }

    /// Reports it by the scrubber's signal, on which the handler replaces a whole page. If it
    /// holds values outside `run`, which someone else may be reading, it is only reported.
    pub(crate) fn scrub(&self, run: &mut [u8]) {
        let values = overlap(&self.extent, &self.record.values);
        let signalled = handler_is_installed()
            && overlap(&values, &addresses(run)) == values
            // SAFETY: the handler is installed, and `run` covers all the values in the extent.
            && unsafe { system::raise_scrubbed(self.extent.start, self.extent.len()) };
        if !signalled {
            self.report();
        }
    }
}
