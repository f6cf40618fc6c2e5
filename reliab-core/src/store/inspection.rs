//! Checking refreshable data that is being read, and so can only be borrowed.

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::StoreError;
use super::backup::Backup;
use crate::guard::budget::{self, Countdown};
use crate::guard::put_back::Journal;
use crate::protect::{Corrupted, Scope};
use crate::{Failable, meter};

/// The first reads are all checked, and as many after damage has been found.
const EAGER_READS: u8 = 4;
/// Later checks get one part in this many of the time.
const SHARE: u32 = 64;

thread_local! {
    static COUNTDOWN: Countdown = const { Countdown::new() };
}

/// The reads that are still to be checked whatever they cost.
pub(super) struct Eager(AtomicU8);

impl Eager {
    pub(super) const fn new() -> Self {
        Self(AtomicU8::new(EAGER_READS))
    }

    /// Whether this read may be one to check.
    #[inline]
    pub(super) fn asks(&self) -> bool {
        self.0.load(Relaxed) > 0 || !COUNTDOWN.with(Countdown::skips)
    }

    pub(super) fn renew(&self) {
        self.0.store(EAGER_READS, Relaxed);
    }
}

/// When the work since the last check will have paid for another.
#[derive(Default)]
pub(super) struct Schedule(Option<Instant>);

impl Schedule {
    /// Whether to check `data` now. If so, the next check is put off.
    pub(super) fn takes(&mut self, eager: &Eager, data: &dyn Failable) -> bool {
        let now = Instant::now();
        let due = eager.0.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_ok()
            || self.0.is_none_or(|due| due <= now);
        if due {
            let mut cost = Duration::ZERO;
            Scope::Both.runs(data, &mut |run| cost += budget::pass(run.len(), 0));
            self.0 = Some(now + SHARE * budget::slowness() * cost);
        } else {
            COUNTDOWN.with(|countdown| countdown.refuse(now));
        }
        due
    }
}

/// The bytes of some data, in memory that can be written.
#[derive(Failable)]
struct Image {
    values: Vec<u8>,
    #[failable(structure)]
    structure: Vec<u8>,
}

/// Restores a copy of `data`, and puts back the bytes that differ.
///
/// # Safety
///
/// `backup` has saved the data, and nothing has written it since but a restoration.
pub(super) unsafe fn mend(backup: &mut Backup, data: &dyn Failable) -> Result<(), StoreError> {
    let bytes = |scope: Scope| {
        let mut bytes = Vec::new();
        scope.runs(data, &mut |run| bytes.extend_from_slice(run));
        bytes
    };
    let mut image = Image { values: bytes(Scope::Values), structure: bytes(Scope::Structure) };
    backup.release();
    let restored = meter::uncounted(|| backup.restore(&mut image));
    backup.release();
    restored?;
    let mut journal = Journal::lock();
    let parts = [(Scope::Values, &image.values), (Scope::Structure, &image.structure)];
    let done = parts.into_iter().all(|(scope, right)| {
        // SAFETY: the image has the digests that the data was saved with; and the caller's promise.
        unsafe { journal.put_back(&|visitor| scope.runs(data, visitor), 0, right) }
    });
    backup.watch(data);
    if done { Ok(()) } else { Err(Corrupted::BYTES.into()) }
}
