//! How messages number rows, columns and vectors.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static FIRST: AtomicUsize = AtomicUsize::new(1);

/// Has all later messages count from 0, for a binding whose language does. Files count from 1.
pub fn count_from_zero() {
    FIRST.store(0, Relaxed);
}

/// The number by which a message names what has this `index`.
pub fn ordinal(index: usize) -> usize {
    index + FIRST.load(Relaxed)
}
