//! Zeroed memory that starts on a cache line.

use std::alloc::{Layout, alloc_zeroed, dealloc};
use std::ptr::NonNull;

use super::mapping::Mapping;
use super::pages::{MEDIUM, Use};

pub(super) const CACHE_LINE: usize = 64;
pub use crate::OutOfMemory;

pub(super) struct Allocation {
    start: *mut u8,
    owner: Owner,
}

enum Owner {
    Heap { _block: Heap, marked: bool },
    Mapped(Mapping),
}

// SAFETY: the allocation is owned, like a `Box<[u8]>`.
unsafe impl Send for Allocation {}
// SAFETY: as above; a shared reference gives out only a pointer.
unsafe impl Sync for Allocation {}

impl Allocation {
    pub(super) fn zeroed(bytes: usize, expected: Use) -> Result<Self, OutOfMemory> {
        let allocation = if cfg!(target_os = "linux") && bytes >= MEDIUM {
            Self::mapped(bytes, expected)
        } else {
            Self::on_heap(bytes)
        };
        allocation.ok_or(OutOfMemory { bytes })
    }

    fn on_heap(bytes: usize) -> Option<Self> {
        // Asking the allocator for the alignment would make it touch every page to clear it.
        let layout = Layout::array::<u8>(bytes.checked_add(CACHE_LINE)?).ok()?;
        // SAFETY: the layout's size is not zero.
        let base = NonNull::new(unsafe { alloc_zeroed(layout) })?;
        let padding = base.addr().get().wrapping_neg() % CACHE_LINE;
        Some(Self {
            start: base.as_ptr().wrapping_add(padding),
            owner: Owner::Heap { _block: Heap { base, layout }, marked: false },
        })
    }

    fn mapped(bytes: usize, expected: Use) -> Option<Self> {
        Mapping::new(bytes, expected).map(|mapping| Self {
            start: std::ptr::with_exposed_provenance_mut(mapping.record.values.start),
            owner: Owner::Mapped(mapping),
        })
    }

    #[inline]
    pub(super) fn start(&self) -> *mut u8 {
        self.start
    }

    /// Whether its pages hold nothing else.
    #[inline]
    pub(super) fn is_mapped(&self) -> bool {
        matches!(self.owner, Owner::Mapped(_))
    }

    /// A copy of `values` in pages of its own, if there are any to have.
    #[cold]
    pub(super) fn mapped_copy(values: &[u8]) -> Option<Self> {
        let copy = Self::mapped(values.len(), Use::Whole)?;
        // SAFETY: the new mapping has room for the values, and nothing else refers to it.
        unsafe { copy.start.copy_from_nonoverlapping(values.as_ptr(), values.len()) };
        Some(copy)
    }

    pub(super) fn is_marked(&self) -> bool {
        match &self.owner {
            Owner::Heap { marked, .. } => *marked,
            Owner::Mapped(mapping) => mapping.record.is_marked(),
        }
    }

    #[inline]
    pub(super) fn mark(&mut self, failable: bool) {
        match &mut self.owner {
            Owner::Heap { marked, .. } => *marked = failable,
            Owner::Mapped(mapping) if failable => mapping.record.mark(),
            Owner::Mapped(mapping) => super::count_unrepaired(mapping.record.unmark()),
        }
    }
}

struct Heap {
    base: NonNull<u8>,
    layout: Layout,
}

impl Drop for Heap {
    fn drop(&mut self) {
        // SAFETY: `base` came from `alloc_zeroed` with this layout.
        unsafe { dealloc(self.base.as_ptr(), self.layout) }
    }
}
