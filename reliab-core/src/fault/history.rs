//! What a runtime carries from one strike point to the next.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::FaultLog;
use super::action::Action;
use super::kind::Lasting;
use super::log::{Entry, LEAVE};

pub(crate) struct History {
    pub(super) rng: ChaCha8Rng,
    /// The number of strike points so far.
    pub(super) point: u64,
    /// The faults injected so far.
    pub(crate) faults: u64,
    pub(super) lasting: Lasting,
    pub(crate) log: Option<FaultLog>,
}

impl History {
    pub(crate) fn new(seed: u64) -> Self {
        Self {
            rng: ChaCha8Rng::seed_from_u64(seed),
            point: 0,
            faults: 0,
            lasting: Lasting::default(),
            log: None,
        }
    }

    pub(super) fn note(&mut self, event: &'static str, bytes: usize, action: Action) {
        if let Some(log) = &mut self.log {
            let point = self.point;
            log.entries.push(Entry { point, event, bytes, action });
        }
    }

    /// Logs the losses that were found as a phase was left.
    pub(crate) fn note_unrepaired(&mut self, count: usize) {
        if count > 0 {
            self.note(LEAVE, 0, Action::Unrepaired { count });
        }
    }
}
