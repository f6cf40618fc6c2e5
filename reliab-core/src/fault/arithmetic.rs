//! Wrong results from kernels.

use super::{Event, FaultModel, InvalidModel, Site};

/// Arithmetic faults: now and then one bit in the result of a product or another kernel is wrong.
/// The operands are untouched, so the same operation would be right the next time.
///
/// A phase that runs no kernel, such as a loop over scalars, counts as one, at its end.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Arithmetic {
    probability: f64,
}

impl Arithmetic {
    /// Each result is wrong with this probability, from 0 to 1.
    pub fn per_result(probability: f64) -> Result<Self, InvalidModel> {
        let probability =
            InvalidModel::at_most(1.0, "the probability of an arithmetic fault", probability)?;
        Ok(Self { probability })
    }
}

impl FaultModel for Arithmetic {
    fn strike(&mut self, event: Event, site: &mut Site<'_>) {
        if event.offers_result() && site.uniform() < self.probability {
            super::flips::flip_any(super::Kind::Sticky, site);
        }
    }
}
