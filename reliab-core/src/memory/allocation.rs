//! Zeroed memory that starts on a cache line.

use std::alloc::{Layout, alloc_zeroed, dealloc};
use std::ptr::NonNull;

const CACHE_LINE: usize = 64;

/// The system refused an allocation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("out of memory: cannot allocate {bytes} bytes")]
#[non_exhaustive]
pub struct OutOfMemory {
    /// The size of the request.
    pub bytes: usize,
}

pub(super) struct Allocation {
    base: NonNull<u8>,
    layout: Layout,
}

// SAFETY: the allocation is owned, like a `Box<[u8]>`.
unsafe impl Send for Allocation {}
// SAFETY: as above; a shared reference gives out only a pointer.
unsafe impl Sync for Allocation {}

impl Allocation {
    pub(super) fn zeroed(bytes: usize) -> Result<Self, OutOfMemory> {
        let refused = OutOfMemory { bytes };
        // Asking the allocator for the alignment would make it touch every page to clear it.
        let layout = Layout::array::<u8>(bytes.saturating_add(CACHE_LINE)).map_err(|_| refused)?;
        // SAFETY: the layout's size is not zero.
        let base = NonNull::new(unsafe { alloc_zeroed(layout) }).ok_or(refused)?;
        Ok(Self { base, layout })
    }

    #[inline]
    pub(super) fn start(&self) -> *mut u8 {
        let base = self.base.as_ptr();
        base.wrapping_add(base.addr().wrapping_neg() % CACHE_LINE)
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        // SAFETY: `base` came from `alloc_zeroed` with this layout.
        unsafe { dealloc(self.base.as_ptr(), self.layout) }
    }
}
