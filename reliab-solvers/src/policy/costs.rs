//! What it costs to build a stronger preconditioner.
//!
//! The unit is the time in which the kernels move one byte, as the meter counts them. Counting
//! rather than timing keeps the choices, and so the bits of `x`, the same from run to run. The
//! weights come from the `kernels` benchmark and need only be right to a factor of two or so.

use super::{Facts, Fill, Kind};

/// For each entry of the matrix, while it has at most `CACHED_ENTRIES`. Past that an ordering
/// misses the cache more and more. That is the matching's doing, which a symmetric one has not.
const ORDERING: f64 = 3000.0;
const SYMMETRIC_ORDERING: f64 = 1000.0;
const CACHED_ENTRIES: f64 = 5e4;
const INCOMPLETE_FACTORS: f64 = 30_000.0;
const MULTIGRID: f64 = 3000.0;
const UNSYMMETRIC_MULTIGRID: f64 = 5000.0;
/// For each multiply-add and each entry of complete factors, by rows and by supernodes.
const BY_ROWS: (f64, f64) = (30.0, 600.0);
const BY_SUPERNODES: (f64, f64) = (1.2, 250.0);
/// For each entry of the matrix, in the symbolic analysis.
const ANALYSIS: f64 = 700.0;

/// An ordering, and the least that factors could cost after it.
pub(super) fn least(a: &Facts) -> f64 {
    let entries = a.nonzeros as f64;
    let ordering = match a.kind {
        Kind::General => ORDERING * (entries / CACHED_ENTRIES).log2().max(1.0),
        _ => SYMMETRIC_ORDERING,
    };
    (ordering + ANALYSIS + BY_SUPERNODES.1) * entries
}

/// With the solve.
pub(super) fn multigrid(a: &Facts) -> f64 {
    let each = if a.kind == Kind::General { UNSYMMETRIC_MULTIGRID } else { MULTIGRID };
    each * a.nonzeros as f64
}

pub(super) fn incomplete(a: &Facts) -> f64 {
    INCOMPLETE_FACTORS * a.nonzeros as f64
}

/// ILUT with four times the fill does about ten times the work.
pub(super) fn fuller(a: &Facts) -> f64 {
    complete(a).min(10.0 * incomplete(a))
}

pub(super) fn complete(a: &Facts) -> f64 {
    a.fill.map_or(0.0, |fill| BY_ROWS.0 * fill.multiply_adds + BY_ROWS.1 * fill.entries)
}

pub(super) fn supernodal(a: &Facts) -> f64 {
    let both = |fill: Fill| BY_SUPERNODES.0 * fill.multiply_adds + BY_SUPERNODES.1 * fill.entries;
    ANALYSIS * a.nonzeros as f64 + a.fill.map_or(0.0, |fill| fill.stored_share() * both(fill))
}
