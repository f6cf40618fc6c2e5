//! Alarms that need no fault to explain them.
//!
//! A recurrence that overflows or loses its orthogonality cannot tell rounding from a fault, and
//! must react alike to both. The meter counts its alarm, so that exposed data is refreshed, and the
//! report moves it from `faults_detected` to `breakdowns`.

use std::cell::Cell;

use reliab_core::meter;

thread_local! {
    static COUNT: Cell<u64> = const { Cell::new(0) };
}

/// Those on this thread so far.
pub(crate) fn count() -> u64 {
    COUNT.get()
}

pub(crate) fn note() {
    meter::fault_detected();
    excuse(1);
}

/// Puts down to a breakdown this many alarms that the meter has counted.
pub(crate) fn excuse(alarms: u64) {
    COUNT.set(COUNT.get() + alarms);
}

/// Runs `work`, whose alarms follow from a breakdown if there `was_one`.
pub(crate) fn after<R>(was_one: bool, work: impl FnOnce() -> R) -> R {
    let before = meter::read();
    let result = work();
    if was_one {
        excuse(meter::read().since(before).faults_detected);
    }
    result
}
