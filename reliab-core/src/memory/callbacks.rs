//! Telling the application about failures, outside the handler.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::record::Record;
use super::registry::Registry;
use super::ring::RING;
use super::{Vector, addresses};
use crate::level::Level;
use crate::number::Number;
use crate::value::At;

/// A part of one allocation whose values were lost.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// The address of the allocation's first value.
    pub allocation: usize,
    /// The number of bytes before the lost part.
    pub offset: usize,
    /// The size of the lost part in bytes.
    pub len: usize,
    /// The ring overflowed, so the part is the whole allocation, which may or may not have been hit.
    pub overflow: bool,
}

impl Failure {
    fn new(record: &Record, lost: &Range<usize>, overflow: bool) -> Self {
        Self {
            allocation: record.values.start,
            offset: lost.start - record.values.start,
            len: lost.len(),
            overflow,
        }
    }

    /// Whether the allocation is that of `vector`.
    pub fn is_in<L: Level, T: Number>(&self, vector: &At<L, Vector<T>>) -> bool {
        addresses(&vector.value).start == self.allocation
    }

    /// Says that the application mends this loss itself, so that no strike point fills it in and
    /// the pages count as sound again.
    pub fn acknowledge(&self) {
        let start = self.allocation + self.offset;
        if let Some(record) = Registry::find(start) {
            record.take_lost(&(start..start + self.len));
        }
    }
}

type Callback = Arc<dyn Fn(Failure) + Send + Sync>;

fn callbacks() -> MutexGuard<'static, Vec<Callback>> {
    static CALLBACKS: Mutex<Vec<Callback>> = Mutex::new(Vec::new());
    CALLBACKS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps a callback registered until it is dropped.
#[must_use = "the callback is removed when this is dropped"]
pub struct Subscription(Callback);

impl Drop for Subscription {
    fn drop(&mut self) {
        callbacks().retain(|callback| !Arc::ptr_eq(callback, &self.0));
    }
}

impl fmt::Debug for Subscription {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Subscription(..)")
    }
}

/// Has `callback` told of each failure in the process, once for each allocation that it hit.
///
/// It runs in [`dispatch`], on whichever thread calls that, and never in the signal handler.
pub fn on_failure(callback: impl Fn(Failure) + Send + Sync + 'static) -> Subscription {
    let callback: Callback = Arc::new(callback);
    callbacks().push(Arc::clone(&callback));
    Subscription(callback)
}

/// Runs the callbacks for the failures that are queued, leaving out allocations that have been freed.
///
/// Every strike point of a phase does this. If the ring has overflowed, each allocation that is
/// failable or was hit is reported whole.
#[inline]
pub fn dispatch() {
    if !RING.is_quiet() {
        drain();
    }
}

#[cold]
fn drain() {
    let callbacks = callbacks().clone();
    let tell = |failure| callbacks.iter().for_each(|callback| callback(failure));
    if RING.take_overflow() {
        while RING.pop().is_some() {}
        for record in Registry::all() {
            let live = Registry::find(record.values.start);
            let live = live.is_some_and(|live| live.serial == record.serial);
            if live && (record.is_marked() || record.was_hit()) {
                tell(Failure::new(&record, &record.values, true));
            }
        }
    }
    while let Some(entry) = RING.pop() {
        let record = Registry::find(entry.lost.start);
        if let Some(record) = record.filter(|record| record.serial == entry.serial) {
            tell(Failure::new(&record, &entry.lost, false));
        }
    }
}
