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
    start: *mut u8,
    _owner: Owner,
}

#[expect(dead_code, reason = "held until it is dropped")]
enum Owner {
    Heap(Heap),
    #[cfg(target_os = "linux")]
    Mapped(super::mapping::Mapping),
}

// SAFETY: the allocation is owned, like a `Box<[u8]>`.
unsafe impl Send for Allocation {}
// SAFETY: as above; a shared reference gives out only a pointer.
unsafe impl Sync for Allocation {}

impl Allocation {
    pub(super) fn zeroed(bytes: usize) -> Result<Self, OutOfMemory> {
        #[cfg(target_os = "linux")]
        if bytes >= 256 << 10 {
            return Self::mapped(bytes).ok_or(OutOfMemory { bytes });
        }
        Self::on_heap(bytes).ok_or(OutOfMemory { bytes })
    }

    fn on_heap(bytes: usize) -> Option<Self> {
        // Asking the allocator for the alignment would make it touch every page to clear it.
        let layout = Layout::array::<u8>(bytes.checked_add(CACHE_LINE)?).ok()?;
        // SAFETY: the layout's size is not zero.
        let base = NonNull::new(unsafe { alloc_zeroed(layout) })?;
        let padding = base.addr().get().wrapping_neg() % CACHE_LINE;
        Some(Self {
            start: base.as_ptr().wrapping_add(padding),
            _owner: Owner::Heap(Heap { base, layout }),
        })
    }

    #[cfg(target_os = "linux")]
    fn mapped(bytes: usize) -> Option<Self> {
        use super::mapping::{HUGE_PAGE, Mapping};
        use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

        // Arrays that start at one offset in their pages compete for the same cache sets.
        static COLOUR: AtomicUsize = AtomicUsize::new(0);
        let stride = 5 * CACHE_LINE + if bytes >= HUGE_PAGE { 4096 } else { 0 };
        let padding = COLOUR.fetch_add(1, Relaxed) % 12 * stride;
        let mapping = Mapping::new(bytes.checked_add(padding)?)?;
        Some(Self {
            start: mapping.base().wrapping_add(padding),
            _owner: Owner::Mapped(mapping),
        })
    }

    #[inline]
    pub(super) fn start(&self) -> *mut u8 {
        self.start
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
