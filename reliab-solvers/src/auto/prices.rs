//! What it costs to build a stronger preconditioner, against going on with the present one.
//!
//! The unit is the time in which the kernels move one byte, as the meter counts them. Counting
//! rather than timing keeps the choices, and so the bits of `x`, the same from run to run. The
//! weights come from the `kernels` benchmark and need only be right to a factor of two or so.

use super::patience::Patience;
use super::survey::Fill;

/// For each entry of the matrix, while its pattern fits in the cache.
const ORDERING: f64 = 3000.0;
const INCOMPLETE_FACTORS: f64 = 30_000.0;
/// For each multiply-add and each entry of complete factors.
const MULTIPLY_ADD: f64 = 30.0;
const STORED_ENTRY: f64 = 600.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Prices {
    nonzeros: f64,
}

impl Prices {
    pub(super) fn new(nonzeros: usize) -> Self {
        Self { nonzeros: nonzeros as f64 }
    }

    /// An ordering, and the least that factors could cost after it. Orderings miss the cache more
    /// as the matrix grows.
    pub(super) fn least(self) -> f64 {
        (ORDERING * (self.nonzeros / 5e4).log2().max(1.0) + 2.0 * STORED_ENTRY) * self.nonzeros
    }

    pub(super) fn incomplete(self) -> f64 {
        INCOMPLETE_FACTORS * self.nonzeros
    }

    pub(super) fn complete(self, fill: Fill) -> f64 {
        MULTIPLY_ADD * fill.multiply_adds + STORED_ENTRY * fill.entries
    }
}

/// As in renting skis: buy when a fair part of the price has gone on rent, and more is to come.
pub(super) fn worth_paying(price: f64, patience: &Patience) -> bool {
    patience.spent() >= 0.7 * price && patience.remaining() > 3.0 * price
}
