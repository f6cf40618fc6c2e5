//! Corrupted messages between processes.

use super::{Event, FaultModel, InvalidModel, Site};

/// Now and then one bit is wrong in the values of a message that arrives in an unreliable phase.
/// Only the receiver sees the change, so a sum over all processes can give each a different result.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Messages {
    probability: f64,
}

impl Messages {
    /// Each message is corrupted with this probability, from 0 to 1.
    pub fn per_message(probability: f64) -> Result<Self, InvalidModel> {
        let probability =
            InvalidModel::at_most(1.0, "the probability of a corrupted message", probability)?;
        Ok(Self { probability })
    }
}

impl FaultModel for Messages {
    fn strike(&mut self, event: Event, site: &mut Site<'_>) {
        if event == Event::Message && site.uniform() < self.probability {
            super::flips::flip_any(super::Kind::Sticky, site);
        }
    }
}
