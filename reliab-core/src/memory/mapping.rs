//! An allocation with pages of its own, which is in the registry for as long as it lives.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::allocation::CACHE_LINE;
use super::huge::{self, Lease};
use super::pages::{self, Use};
use super::record::Record;
use super::recycling;
use super::registry::Registry;
use super::system::{self, HUGE_PAGE};

pub(super) struct Mapping {
    pub(super) record: Arc<Record>,
    expected: Use,
    _lease: Lease,
}

impl Mapping {
    /// `bytes` zeros, which take up no more memory until they are written.
    pub(super) fn new(bytes: usize, expected: Use) -> Option<Self> {
        let page_size = system::page_size()?;
        let padding = padding(bytes);
        let len = bytes.checked_add(padding)?.checked_next_multiple_of(page_size)?;
        let used = (expected == Use::Whole).then(|| recycling::take(len)).flatten();
        let pages = used.or_else(|| pages::take(len, expected))?;
        let (base, lease) = (pages.start, Lease::new(if expected == Use::Whole { len } else { 0 }));
        if !huge::are_wanted() {
            system::keep_small(pages.clone());
        }
        let values = base + padding..base + padding + bytes;
        let record = Record::new(pages.clone(), values, page_size).map(Arc::new);
        if let Some(record) = record.filter(Registry::insert) {
            return Some(Self { record, expected, _lease: lease });
        }
        // SAFETY: the pages were never handed out.
        unsafe { system::unmap(pages) };
        None
    }
}

/// Arrays that start at one offset in their pages compete for the same cache sets, so long ones
/// start at offsets that differ.
fn padding(bytes: usize) -> usize {
    static COLOUR: AtomicUsize = AtomicUsize::new(0);
    let stride = match bytes {
        ..0x4000 => return 0,
        HUGE_PAGE.. => 5 * CACHE_LINE + 4096,
        _ => 5 * CACHE_LINE,
    };
    COLOUR.fetch_add(1, Relaxed) % 12 * stride
}

impl Drop for Mapping {
    fn drop(&mut self) {
        Registry::remove(&self.record);
        let free = if self.expected == Use::Whole { recycling::give } else { system::unmap };
        // SAFETY: the owner is gone, and the record no longer acts on the pages.
        unsafe { free(self.record.pages.clone()) };
    }
}
