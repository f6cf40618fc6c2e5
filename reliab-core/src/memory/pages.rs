//! Where a mapping's pages come from.
//!
//! The first write to a small page costs about ten times as much for each byte as that to a huge
//! one, and would take most of the time of setting up a solve. So medium arrays are cut from huge
//! pages that they share. Each still has whole small pages, which it unmaps by itself.
//!
//! An error may cost a whole huge page, so arrays share none once the handler is installed.

use std::ops::Range;
use std::sync::Mutex;

use super::system::{self, HUGE_PAGE};

/// The least that is cut from a huge page, and the least remainder that is rounded up to one.
pub(super) const MEDIUM: usize = 32 << 10;
const LARGE_REMAINDER: usize = 256 << 10;

/// The address space that is reserved at a time. Only the huge pages in use take up memory.
const STOCK: usize = 8 * HUGE_PAGE;

/// The small pages that room begins with. Writing them all costs less than one huge page.
const HEAD: usize = 128 << 10;

/// How much of an array will be written.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Use {
    Whole,
    /// Perhaps only its start.
    Room,
}

/// At least `len` bytes of zero pages, where `len` is a whole number of them.
pub(super) fn take(len: usize, expected: Use) -> Option<Range<usize>> {
    if expected == Use::Room && len >= 4 * HEAD {
        let tail = (len - HEAD).checked_next_multiple_of(HUGE_PAGE)?;
        let base = system::map(tail.checked_add(HUGE_PAGE)?)?;
        // SAFETY: the mapping is new. What is left of its first huge page can only be small ones.
        unsafe { system::unmap(base..base + HUGE_PAGE - HEAD) };
        return Some(base + HUGE_PAGE - HEAD..base + HUGE_PAGE + tail);
    }
    if len < HUGE_PAGE && super::handler_is_installed() {
        let base = system::map(len)?;
        system::keep_small(base..base + len);
        return Some(base..base + len);
    }
    if (MEDIUM..HUGE_PAGE).contains(&len)
        && let Some(pages) = cut(len)
    {
        return Some(pages);
    }
    let rounds_up = len >= HUGE_PAGE && len % HUGE_PAGE >= LARGE_REMAINDER;
    let len = if rounds_up { len.checked_next_multiple_of(HUGE_PAGE)? } else { len };
    system::map(len).map(|base| base..base + len)
}

fn cut(len: usize) -> Option<Range<usize>> {
    static UNUSED: Mutex<Range<usize>> = Mutex::new(0..0);
    // Never waiting keeps this safe in a child that was forked while the lock was held.
    let mut unused = UNUSED.try_lock().ok()?;
    if unused.len() < len {
        let base = system::map(STOCK)?;
        // SAFETY: the rest of the old stock was never handed out.
        unsafe { system::unmap(std::mem::replace(&mut *unused, base..base + STOCK)) };
    }
    unused.start += len;
    Some(unused.start - len..unused.start)
}
