//! Whether to ask for huge pages.
//!
//! Their first write usually costs a tenth of what that to small ones does. It costs several times more
//! where the kernel must first compact memory, or a hypervisor has taken idle memory back. Pages that the
//! process has just freed are quick again. So a few are timed whenever it outgrows what it has had. If they are
//! slow, it takes small ones until those have cost as much as the huge ones would.

use std::mem::MaybeUninit;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::system::{self, HUGE_PAGE};

/// Small pages take about half as long for as many bytes.
const SLOW: Duration = Duration::from_micros(1500);

/// A slow huge page costs about this many times its bytes in small ones.
const RATIO: usize = 6;

/// A test writes at most so many pages, and speaks for so many times that. It never speaks for more than a quarter
/// of what is in use, since a few slow pages would take most of a small solve's time.
const TEST: (usize, usize) = (8, 4);

static LIVE: AtomicUsize = AtomicUsize::new(0);
static CHOICE: Mutex<Choice> = Mutex::new(Choice::FIRST);

/// The bytes of an array, which count as in use until this is dropped.
pub(super) struct Lease(usize);

impl Lease {
    pub(super) fn new(bytes: usize) -> Self {
        let live = LIVE.fetch_add(bytes, Relaxed).saturating_add(bytes);
        // Never waiting keeps this safe in a child that was forked while the lock was held.
        if let Ok(mut choice) = CHOICE.try_lock() {
            choice.note(bytes, live, are_quick);
        }
        Self(bytes)
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        LIVE.fetch_sub(self.0, Relaxed);
    }
}

struct Choice {
    /// The bytes in use up to which huge pages need no test, and the most that have been.
    trusted: usize,
    peak: usize,
    /// The bytes that have been given out since a test failed, while they are small pages.
    small: Option<usize>,
}

impl Choice {
    const FIRST: Self = Self { trusted: HUGE_PAGE, peak: 0, small: None };

    fn note(&mut self, bytes: usize, live: usize, are_quick: impl FnOnce(usize) -> bool) {
        let pages = (bytes / HUGE_PAGE).clamp(1, TEST.0);
        self.peak = self.peak.max(live);
        match self.small {
            Some(given) if given / RATIO < self.peak => {
                self.small = Some(given.saturating_add(bytes))
            }
            Some(_) => (self.small, self.trusted) = (None, self.peak.saturating_mul(2)),
            None if live <= self.trusted => {}
            None if are_quick(pages) => {
                self.trusted = live.saturating_add((TEST.1 * pages * HUGE_PAGE).min(live / 4))
            }
            None => self.small = Some(bytes),
        }
    }
}

fn are_quick(pages: usize) -> bool {
    let Some(base) = system::map(pages * HUGE_PAGE) else { return true };
    let range = base..base + pages * HUGE_PAGE;
    let are_quick = range.clone().step_by(HUGE_PAGE).all(|address| {
        let started = Instant::now();
        // SAFETY: the address is in the new mapping, which nothing else refers to.
        unsafe { std::ptr::with_exposed_provenance_mut::<u8>(address).write_volatile(0) };
        started.elapsed() < SLOW
    });
    // SAFETY: as above.
    unsafe { system::unmap(range) };
    are_quick
}

pub(super) fn are_wanted() -> bool {
    CHOICE.try_lock().map_or(true, |choice| choice.small.is_none())
}

/// Asks for huge pages for a large array on the heap, where a [`Vector`](super::Vector) would get them.
pub fn prefer_huge_pages<T>(room: &mut [MaybeUninit<T>]) {
    let start = room.as_mut_ptr().expose_provenance();
    let whole =
        start.next_multiple_of(HUGE_PAGE)..(start + size_of_val(room)) / HUGE_PAGE * HUGE_PAGE;
    if !whole.is_empty() && are_wanted() {
        system::prefer_huge(whole);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ARRAY: usize = 4 * HUGE_PAGE;

    #[test]
    fn quick_pages_are_tested_now_and_then_while_the_memory_grows() {
        let (mut choice, mut tested) = (Choice::FIRST, 0);
        for arrays in (1..=50).chain(1..=50) {
            choice.note(ARRAY, arrays * ARRAY, |pages| {
                tested += pages * HUGE_PAGE;
                true
            });
            assert_eq!(choice.small, None);
        }
        assert_eq!(tested, 15 * ARRAY);
    }

    #[test]
    fn slow_pages_are_left_while_the_memory_grows_and_taken_once_it_is_reused() {
        let mut choice = Choice::FIRST;
        let mut is_small = |arrays: usize| {
            choice.note(ARRAY, arrays * ARRAY, |_| false);
            choice.small.is_some()
        };
        assert!((1..=10).all(&mut is_small));
        assert_eq!((0..200).filter(|_| is_small(10)).count(), (RATIO - 1) * 10);
    }
}
