//! Anonymous mappings, whose pages are zero and take up no memory until they are written.

use std::ptr::{self, NonNull};

/// The size of a transparent huge page.
pub(super) const HUGE_PAGE: usize = 2 << 20;

pub(super) fn page_size() -> usize {
    // SAFETY: `sysconf` only reads a constant of the process.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// Whole pages that belong to one allocation.
pub(super) struct Mapping {
    base: NonNull<u8>,
    len: usize,
}

impl Mapping {
    /// At least `bytes` bytes. From [`HUGE_PAGE`] on, they are aligned and advised for huge pages.
    pub(super) fn new(bytes: usize) -> Option<Self> {
        let len = bytes.max(1).checked_next_multiple_of(page_size())?;
        let slack = if len >= HUGE_PAGE { HUGE_PAGE } else { 0 };
        let reserved = len.checked_add(slack)?;
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: the kernel picks an unused address.
        let raw = unsafe { libc::mmap(ptr::null_mut(), reserved, access, flags, -1, 0) };
        if raw == libc::MAP_FAILED {
            return None;
        }
        let mut base = raw;
        if slack > 0 {
            let head = raw.addr().wrapping_neg() % HUGE_PAGE;
            base = raw.wrapping_byte_add(head);
            // SAFETY: all three ranges lie in the new mapping, which nothing refers to yet.
            unsafe {
                if head > 0 {
                    libc::munmap(raw, head);
                }
                libc::munmap(base.wrapping_byte_add(len), slack - head);
                libc::madvise(base, len, libc::MADV_HUGEPAGE);
            }
        }
        NonNull::new(base.cast()).map(|base| Self { base, len })
    }

    pub(super) fn base(&self) -> *mut u8 {
        self.base.as_ptr()
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the range is this mapping, and nothing borrows it any more.
        unsafe { libc::munmap(self.base().cast(), self.len) };
    }
}
