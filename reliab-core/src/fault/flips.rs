//! Silent bit flips.

use super::{Event, FaultModel, InvalidModel, Kind, Site};

/// Silent bit flips: a Poisson number at each step, uniform over the failable bytes.
///
/// A phase that marks no step counts as one step, at its end.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BitFlips {
    mean: f64,
    kind: Kind,
}

impl BitFlips {
    /// The highest rate.
    pub const MAX_RATE: f64 = 1e4;

    pub(super) const NONE: Self = Self { mean: 0.0, kind: Kind::Sticky };

    /// A mean of `mean` sticky flips a step, from 0 to [`MAX_RATE`](Self::MAX_RATE).
    pub fn per_step(mean: f64) -> Result<Self, InvalidModel> {
        Ok(Self {
            mean: InvalidModel::at_most(Self::MAX_RATE, "the rate of flips", mean)?,
            kind: Kind::Sticky,
        })
    }

    /// Sets how long each flip lasts.
    #[must_use]
    pub fn kind(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }

    pub(super) fn times(self, share: f64) -> Self {
        Self { mean: self.mean * share, ..self }
    }
}

impl FaultModel for BitFlips {
    fn strike(&mut self, event: Event, site: &mut Site<'_>) {
        if event.offers_memory() {
            for _ in 0..site.poisson(self.mean) {
                flip_any(self.kind, site);
            }
        }
    }
}

pub(super) fn flip_any(kind: Kind, site: &mut Site<'_>) {
    let bytes = site.bytes();
    let (offset, bit) = (site.below(bytes), site.below(8));
    site.flip_as(kind, offset, bit as u32);
}
