//! Silent bit flips.

use super::{Event, FaultModel, InvalidModel, Site};

/// Silent bit flips: a Poisson number at each step, uniform over the failable bytes.
///
/// A phase that marks no step counts as one step, at its end.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BitFlips {
    mean: f64,
}

impl BitFlips {
    /// The highest rate.
    pub const MAX_RATE: f64 = 1e4;

    /// A mean of `mean` flips a step, from 0 to [`MAX_RATE`](Self::MAX_RATE).
    pub fn per_step(mean: f64) -> Result<Self, InvalidModel> {
        if (0.0..=Self::MAX_RATE).contains(&mean) {
            Ok(Self { mean })
        } else {
            let limit = Self::MAX_RATE;
            Err(InvalidModel(format!(
                "the rate of flips must be from 0 to {limit}, not {mean}"
            )))
        }
    }
}

impl FaultModel for BitFlips {
    fn strike(&mut self, event: Event, site: &mut Site<'_>) {
        if !matches!(event, Event::Step | Event::PhaseEnd { steps: 0 }) {
            return;
        }
        for _ in 0..site.poisson(self.mean) {
            let bytes = site.bytes();
            let (offset, bit) = (site.below(bytes), site.below(8));
            site.flip(offset, bit as u32);
        }
    }
}
