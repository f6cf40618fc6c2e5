//! No crate can add a way up between the levels.

use reliab::prelude::*;
use reliab::{ReliableLevel, UnreliableLevel};

impl reliab::level::FlowsTo<ReliableLevel> for UnreliableLevel {}

pub fn main() {
    assert_ne!(ReliableLevel::RELIABLE, UnreliableLevel::RELIABLE);
}
