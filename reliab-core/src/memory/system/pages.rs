//! Anonymous pages on Linux. All but `page_size` may run in a signal handler.

use std::ffi::c_void;
use std::ops::Range;
use std::ptr;

use super::HUGE_PAGE;

const ACCESS: i32 = libc::PROT_READ | libc::PROT_WRITE;
const FLAGS: i32 = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;

fn pointer(address: usize) -> *mut c_void {
    ptr::with_exposed_provenance_mut(address)
}

/// `None` where there are no mappings.
pub fn page_size() -> Option<usize> {
    // SAFETY: `sysconf` only reads a constant of the process.
    usize::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }).ok()
}

/// `len` bytes of whole zero pages. From [`HUGE_PAGE`] on, they are aligned and advised as huge.
pub fn map(len: usize) -> Option<usize> {
    let slack = if len >= HUGE_PAGE { HUGE_PAGE } else { 0 };
    let reserved = len.checked_add(slack)?;
    // SAFETY: the kernel picks an unused address.
    let raw = unsafe { libc::mmap(ptr::null_mut(), reserved, ACCESS, FLAGS, -1, 0) };
    if raw == libc::MAP_FAILED {
        return None;
    }
    let raw = raw.expose_provenance();
    if slack == 0 {
        return Some(raw);
    }
    let base = raw.next_multiple_of(HUGE_PAGE);
    // SAFETY: both ranges lie in the new mapping, which nothing refers to yet.
    unsafe {
        unmap(raw..base);
        unmap(base + len..raw + reserved);
    }
    prefer_huge(base..base + len);
    Some(base)
}

/// # Safety
///
/// The pages came from [`map`], and nothing refers to them any more.
pub unsafe fn unmap(pages: Range<usize>) {
    if !pages.is_empty() {
        // SAFETY: the caller's promise.
        unsafe { libc::munmap(pointer(pages.start), pages.len()) };
    }
}

/// Puts zero pages in the place of `pages`, in one step that leaves no hole.
///
/// # Safety
///
/// The pages are private, and hold only bytes whose owner expects this.
pub unsafe fn replace(pages: Range<usize>, huge: bool) -> bool {
    let (start, len) = (pointer(pages.start), pages.len());
    // SAFETY: the caller's promise.
    unsafe {
        let replaced = libc::mmap(start, len, ACCESS, FLAGS | libc::MAP_FIXED, -1, 0) == start;
        if replaced && huge {
            // With its neighbours' advice the new mapping merges with them.
            prefer_huge(pages);
        }
        replaced
    }
}

/// [`replace`] with pages that `fill` has written, unless it returns `false`.
///
/// # Safety
///
/// The pages are private, and `fill` gives them the contents that they had.
pub unsafe fn replace_with(pages: Range<usize>, fill: &mut dyn FnMut(&mut [u8]) -> bool) -> bool {
    const MOVE: i32 = libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED;
    let (start, len) = (pointer(pages.start), pages.len());
    let Some(fresh) = map(len) else { return false };
    // SAFETY: nothing else refers to the fresh pages, and the caller answers for the old ones.
    unsafe {
        let replaced = fill(std::slice::from_raw_parts_mut(pointer(fresh).cast(), len))
            && libc::mremap(pointer(fresh), len, len, MOVE, start) == start;
        if !replaced {
            unmap(fresh..fresh + len);
        }
        replaced
    }
}

pub fn prefer_huge(pages: Range<usize>) {
    // SAFETY: the advice changes no contents.
    unsafe { libc::madvise(pointer(pages.start), pages.len(), libc::MADV_HUGEPAGE) };
}

/// Keeps `pages` from being merged with their neighbours into a huge page.
pub fn keep_small(pages: Range<usize>) {
    // SAFETY: the advice changes no contents.
    unsafe { libc::madvise(pointer(pages.start), pages.len(), libc::MADV_NOHUGEPAGE) };
}

/// Makes any touch of `pages` raise SIGSEGV, or undoes that. Their contents stay.
///
/// # Safety
///
/// The pages came from [`map`], and the handler knows that they are protected.
pub unsafe fn protect(pages: Range<usize>, protected: bool) -> bool {
    let access = if protected { libc::PROT_NONE } else { ACCESS };
    // SAFETY: the caller's promise.
    unsafe { libc::mprotect(pointer(pages.start), pages.len(), access) == 0 }
}

/// Whether the kernel can read the page at `address`, which it cannot if the page is poisoned.
pub fn is_readable(address: usize) -> bool {
    const NO_SUCH_OPERATION: libc::c_long = -1;
    const SET_BYTES: usize = 8;
    // SAFETY: the kernel copies the set in, then refuses the operation, so nothing changes.
    unsafe {
        let (set, old) = (pointer(address), ptr::null_mut::<c_void>());
        libc::syscall(libc::SYS_rt_sigprocmask, NO_SUCH_OPERATION, set, old, SET_BYTES);
        *libc::__errno_location() != libc::EFAULT
    }
}
