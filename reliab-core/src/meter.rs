//! Counts of work and of faults. Each thread has its own, with or without a runtime.
//!
//! Without `std` only detected faults and repairs are counted, for the whole program. That needs no
//! atomic addition, so two counts at the same moment may show as one.

use crate::level::Level;

/// What a computation did.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Floating-point operations with reliable results.
    pub reliable_flops: u64,
    /// Floating-point operations with unreliable results.
    pub unreliable_flops: u64,
    /// Bytes read and written by kernels with reliable results.
    pub reliable_bytes: u64,
    /// Bytes read and written by kernels with unreliable results.
    pub unreliable_bytes: u64,
    /// Bytes of refreshable or protected data that were saved, sealed, checked or restored.
    pub refreshed_bytes: u64,
    /// Unreliable phases entered.
    pub phases: u64,
    /// Calls of [`step`](crate::phase::step) inside them.
    pub steps: u64,
    /// Faults that a model injected.
    pub faults_injected: u64,
    /// Times that a check, a detector or the sandbox saw something wrong. One fault may be seen
    /// twice or never, and a detector may raise a false alarm.
    pub faults_detected: u64,
    /// Blocks of reliable memory that were mended: protected data, the structure or the backup of
    /// refreshable data, and their checksums and parity. Each is a detected fault too.
    pub repairs: u64,
    /// Pages whose memory failed for good, and was replaced and kept out of use.
    pub retired_pages: u64,
}

impl Tally {
    /// The unreliable share of the flops, from 0 to 1.
    pub fn unreliable_flop_share(&self) -> f64 {
        share(self.unreliable_flops, self.reliable_flops)
    }

    /// The unreliable share of the bytes moved, from 0 to 1. Refreshing counts as reliable.
    pub fn unreliable_byte_share(&self) -> f64 {
        share(self.unreliable_bytes, self.reliable_bytes + self.refreshed_bytes)
    }

    fn zip(self, other: Self, combine: fn(u64, u64) -> u64) -> Self {
        macro_rules! each {
            ($($field:ident),*) => { Self { $($field: combine(self.$field, other.$field)),* } };
        }
        each!(
            reliable_flops,
            unreliable_flops,
            reliable_bytes,
            unreliable_bytes,
            refreshed_bytes,
            phases,
            steps,
            faults_injected,
            faults_detected,
            repairs,
            retired_pages
        )
    }

    /// The counts that were added after `earlier` was read.
    pub fn since(self, earlier: Self) -> Self {
        self.zip(earlier, u64::saturating_sub)
    }
}

impl core::ops::Add for Tally {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.zip(other, u64::saturating_add)
    }
}

fn share(part: u64, rest: u64) -> f64 {
    if part == 0 { 0.0 } else { part as f64 / (part as f64 + rest as f64) }
}

#[cfg(feature = "std")]
mod counts {
    use std::cell::RefCell;

    use super::Tally;

    thread_local! {
        static TALLY: RefCell<Tally> = RefCell::default();
    }

    #[inline]
    pub(crate) fn update(change: impl FnOnce(&mut Tally)) {
        TALLY.with_borrow_mut(change);
    }

    #[inline]
    pub(super) fn read() -> Tally {
        TALLY.with_borrow(|tally| *tally)
    }
}

#[cfg(not(feature = "std"))]
mod counts {
    use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::Tally;

    static DETECTED: AtomicUsize = AtomicUsize::new(0);
    static REPAIRS: AtomicUsize = AtomicUsize::new(0);

    #[inline]
    pub(crate) fn update(add: impl FnOnce(&mut Tally)) {
        let mut more = Tally::default();
        add(&mut more);
        for (count, more) in [(&DETECTED, more.faults_detected), (&REPAIRS, more.repairs)] {
            if more > 0 {
                count.store(count.load(Relaxed).saturating_add(more as usize), Relaxed);
            }
        }
    }

    pub(super) fn read() -> Tally {
        let [faults_detected, repairs] = [&DETECTED, &REPAIRS].map(|n| n.load(Relaxed) as u64);
        Tally { faults_detected, repairs, ..Tally::default() }
    }
}

pub(crate) use counts::update;

/// This thread's counts so far. Subtract two readings with [`Tally::since`].
#[inline]
pub fn read() -> Tally {
    counts::read()
}

/// Counts a kernel whose result is at level `L`.
#[inline]
pub fn work<L: Level>(flops: usize, bytes: usize) {
    update(|tally| {
        if L::RELIABLE {
            tally.reliable_flops += flops as u64;
            tally.reliable_bytes += bytes as u64;
        } else {
            tally.unreliable_flops += flops as u64;
            tally.unreliable_bytes += bytes as u64;
        }
    });
}

pub(crate) fn refreshed(bytes: usize) {
    update(|tally| tally.refreshed_bytes += bytes as u64);
}

/// Runs checks whose reliable work is not counted, so that whether they take place changes no figure
/// and no decision. The faults that they find are counted.
#[cfg(feature = "std")]
pub fn uncounted<R>(checks: impl FnOnce() -> R) -> R {
    let Tally { reliable_flops, reliable_bytes, refreshed_bytes, .. } = read();
    let result = checks();
    update(|tally| *tally = Tally { reliable_flops, reliable_bytes, refreshed_bytes, ..*tally });
    result
}

pub(crate) fn repaired(blocks: usize) {
    update(|tally| {
        tally.repairs += blocks as u64;
        tally.faults_detected += blocks as u64;
    });
}

/// Counts a fault that an algorithm noticed.
pub fn fault_detected() {
    update(|tally| tally.faults_detected += 1);
}
