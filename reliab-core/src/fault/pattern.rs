//! The repeating pattern of Bridges, Ferreira, Heroux and Hoemmen.

use super::{Event, FaultModel, InvalidModel, Site};

/// A repeating pattern such as `1010000000`. Each operation reads the next digit, and a 1 adds 1 to
/// the first entry of its result. The position carries on from one phase to the next.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pattern {
    marks: Vec<bool>,
    next: usize,
    on_phases: bool,
}

impl Pattern {
    /// The operations are the unreliable matrix-vector products.
    pub fn on_products(digits: &str) -> Result<Self, InvalidModel> {
        Self::parse(digits, false)
    }

    /// The operations are whole phases, such as the inner solves of FT-GMRES.
    pub fn on_phases(digits: &str) -> Result<Self, InvalidModel> {
        Self::parse(digits, true)
    }

    fn parse(digits: &str, on_phases: bool) -> Result<Self, InvalidModel> {
        if digits.is_empty() || !digits.bytes().all(|digit| matches!(digit, b'0' | b'1')) {
            return Err(InvalidModel::Parameter(format!(
                "a pattern is a string of 0 and 1, such as 1010000000, not {digits:?}"
            )));
        }
        Ok(Self { marks: digits.bytes().map(|digit| digit == b'1').collect(), next: 0, on_phases })
    }
}

impl FaultModel for Pattern {
    fn strike(&mut self, event: Event, site: &mut Site<'_>) {
        let counts = match event {
            Event::Product => !self.on_phases,
            Event::PhaseEnd { .. } => self.on_phases,
            _ => false,
        };
        if counts {
            if self.marks[self.next] {
                site.add(0, 1.0);
            }
            self.next = (self.next + 1) % self.marks.len();
        }
    }
}
