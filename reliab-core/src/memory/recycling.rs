//! Giving the pages of a dropped vector to the next one.
//!
//! Clearing a small page takes a tenth of the time of having the system take it back and give out another.
//! A solve drops about as much as it ever holds.

use std::cell::RefCell;
use std::ops::Range;

use super::system;

thread_local! {
    /// The pages that wait for a vector, while this thread is [`recycling`].
    static FREED: RefCell<Option<Freed>> = const { RefCell::new(None) };
}

#[derive(Default)]
struct Freed(Vec<Range<usize>>);

impl Freed {
    /// Gives the system back at least so many `bytes`, or all.
    fn release(&mut self, mut bytes: usize) {
        while let Some(pages) = self.0.pop_if(|_| bytes > 0) {
            bytes = bytes.saturating_sub(pages.len());
            // SAFETY: they were given up by their last owner.
            unsafe { system::unmap(pages) };
        }
    }
}

impl Drop for Freed {
    fn drop(&mut self) {
        self.release(usize::MAX);
    }
}

/// Runs `work`. The pages of each [`Vector`](super::Vector) that it drops on this thread serve its later ones, and
/// go back to the system when it ends.
pub fn recycling<R>(work: impl FnOnce() -> R) -> R {
    struct Restore(Option<Freed>);
    impl Drop for Restore {
        fn drop(&mut self) {
            let _ = FREED.try_with(|freed| freed.replace(self.0.take()));
        }
    }
    let _restore = Restore(FREED.try_with(|it| it.replace(Some(Freed::default()))).ok().flatten());
    work()
}

/// With the handler, arrays must share no huge page.
fn with_freed<R>(work: impl FnOnce(&mut Freed) -> Option<R>) -> Option<R> {
    let wanted = |freed: &RefCell<Option<Freed>>| {
        freed.borrow_mut().as_mut().filter(|_| !super::handler_is_installed()).and_then(work)
    };
    FREED.try_with(wanted).ok().flatten()
}

/// `len` bytes of cleared pages. If no run is so long, as much is released as the caller will now map.
pub(super) fn take(len: usize) -> Option<Range<usize>> {
    with_freed(|freed| {
        let fitting = freed.0.iter_mut().filter(|pages| pages.len() >= len);
        let Some(pages) = fitting.min_by_key(|pages| pages.len()) else {
            freed.release(len);
            return None;
        };
        let taken = pages.start..pages.start + len;
        pages.start = taken.end;
        freed.0.retain(|pages| !pages.is_empty());
        // SAFETY: the pages are mapped, and have no other owner.
        unsafe { std::ptr::with_exposed_provenance_mut::<u8>(taken.start).write_bytes(0, len) };
        Some(taken)
    })
}

/// Keeps the `pages` for another vector, or unmaps them.
///
/// # Safety
///
/// As for [`system::unmap`].
pub(super) unsafe fn give(pages: Range<usize>) {
    let keep =
        |freed: &mut Freed| freed.0.try_reserve(1).ok().map(|()| freed.0.push(pages.clone()));
    if with_freed(keep).is_none() {
        // SAFETY: the caller's promise.
        unsafe { system::unmap(pages) };
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;
    use crate::Vector;

    fn waiting() -> Option<usize> {
        FREED.with_borrow(|it| it.as_ref().map(|freed| freed.0.iter().map(Range::len).sum()))
    }

    #[test]
    fn dropped_pages_come_back_cleared_and_none_are_kept_afterwards() {
        recycling(|| {
            let mut old = Vector::<u8>::zeros(1 << 20);
            old.fill(7);
            let start = old.as_ptr().addr();
            drop(old);
            let halves = [(); 2].map(|()| Vector::<u8>::zeros(300 << 10));
            for half in &halves {
                assert!(half.as_ptr().addr().abs_diff(start) < 1 << 20);
                assert!(half.iter().all(|&byte| byte == 0));
            }
            assert!(halves[0].as_ptr_range().end <= halves[1].as_ptr());
            assert!(waiting() > Some(0));
            let _larger = Vector::<u8>::zeros(1 << 20);
            assert_eq!(waiting(), Some(0));
        });
        assert_eq!(waiting(), None);
    }
}
