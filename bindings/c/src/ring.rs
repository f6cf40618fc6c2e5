//! The paper's ring buffer, in which an application queues failures until it is ready for them.

use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crossbeam_queue::ArrayQueue;

use crate::boundary::{Refusal, catch, create, guard, pointer};
use crate::memory;

/// The arguments of one call of a `memfail_callback_t`.
#[repr(C)]
pub struct memfail_failure {
    /// The result of `malloc_failable` that was hit.
    pub allocation: *mut c_void,
    /// The bytes before the lost part.
    pub offset: usize,
    /// The size of the lost part in bytes.
    pub len: usize,
}

/// A bounded queue of failures, which takes no lock. Any threads may push and pop at once.
pub struct memfail_ring {
    failures: ArrayQueue<memfail_failure>,
    overflowed: AtomicBool,
}

/// # Safety
///
/// `ring` is null or live.
unsafe fn borrow<'a>(ring: *const memfail_ring) -> Result<&'a memfail_ring, Refusal> {
    // SAFETY: it is not null, and the caller answers for the rest.
    Ok(unsafe { pointer("ring", ring)?.as_ref() })
}

/// Sets `*ring` to an empty ring for `capacity` failures, from 1 to 1048576.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn memfail_ring_new(capacity: usize, ring: *mut *mut memfail_ring) -> c_int {
    let make = || {
        Refusal::unless((1..=1 << 20).contains(&capacity), "capacity must be from 1 to 1048576")?;
        Ok(memfail_ring { failures: ArrayQueue::new(capacity), overflowed: AtomicBool::new(false) })
    };
    // SAFETY: by the header's contract.
    unsafe { create("ring", ring, make) }
}

/// Queues a failure, or notes an overflow if the ring is full. It is a `memfail_callback_t`, so
/// `memfail_recover_init(memfail_ring_push, ring)` sends all failures to a ring.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn memfail_ring_push(
    allocation: *mut c_void,
    offset: usize,
    len: usize,
    ring: *mut c_void,
) {
    guard(|| {
        // SAFETY: by the header's contract.
        let ring = unsafe { borrow(ring.cast()) }?;
        if ring.failures.push(memfail_failure { allocation, offset, len }).is_err() {
            ring.overflowed.store(true, SeqCst);
        }
        Ok(())
    });
}

/// Calls `memfail_dispatch`, then moves the oldest failure to `*failure`. Returns 1, or 0 if the
/// ring is empty.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn memfail_ring_pop(
    ring: *mut memfail_ring,
    failure: *mut memfail_failure,
) -> c_int {
    let popped = catch(|| {
        // SAFETY: by the header's contract.
        let (ring, place) = (unsafe { borrow(ring) }?, pointer("failure", failure)?);
        memory::memfail_dispatch();
        // SAFETY: by the header's contract.
        Ok(ring.failures.pop().map(|oldest| unsafe { place.write(oldest) }).is_some())
    });
    popped.map_or_else(|code| code, c_int::from)
}

/// Returns 1 if a failure has been dropped since the last call, and otherwise 0. After an overflow,
/// all failable memory is suspect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn memfail_ring_overflowed(ring: *mut memfail_ring) -> c_int {
    // SAFETY: by the header's contract.
    let overflowed = catch(|| Ok(unsafe { borrow(ring) }?.overflowed.swap(false, SeqCst)));
    overflowed.map_or_else(|code| code, c_int::from)
}

/// Frees a ring that no other thread is using, and removes the callback whose argument it is. Null
/// is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn memfail_ring_free(ring: *mut memfail_ring) {
    if !ring.is_null() {
        memory::unregister(ring.cast());
        // SAFETY: by the header's contract it came from `memfail_ring_new`.
        drop(unsafe { Box::from_raw(ring) });
    }
}
