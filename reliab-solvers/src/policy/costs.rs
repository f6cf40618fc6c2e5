//! What it costs to build a stronger preconditioner.
//!
//! The unit is the time in which the kernels move one byte, as the meter counts them. Counting
//! rather than timing keeps the choices, and so the bits of `x`, the same from run to run. The
//! weights come from the `kernels` benchmark and need only be right to a factor of two or so.

use super::Facts;

/// For each entry of the matrix, while it has at most `CACHED_ENTRIES`. Past that an ordering
/// misses the cache more and more.
const ORDERING: f64 = 3000.0;
const CACHED_ENTRIES: f64 = 5e4;
const INCOMPLETE_FACTORS: f64 = 30_000.0;
/// For each multiply-add and each entry of complete factors.
const MULTIPLY_ADD: f64 = 30.0;
const STORED_ENTRY: f64 = 600.0;

/// An ordering, and the least that factors could cost after it.
pub(super) fn least(a: &Facts) -> f64 {
    let entries = a.nonzeros as f64;
    (ORDERING * (entries / CACHED_ENTRIES).log2().max(1.0) + 2.0 * STORED_ENTRY) * entries
}

pub(super) fn incomplete(a: &Facts) -> f64 {
    INCOMPLETE_FACTORS * a.nonzeros as f64
}

/// ILUT with four times the fill does about ten times the work.
pub(super) fn fuller(a: &Facts) -> f64 {
    complete(a).min(10.0 * incomplete(a))
}

pub(super) fn complete(a: &Facts) -> f64 {
    a.fill.map_or(0.0, |fill| MULTIPLY_ADD * fill.multiply_adds + STORED_ENTRY * fill.entries)
}
