//! No crate can add a way up between the levels.

use reliab::prelude::*;
use reliab::{ReliableLevel, UnreliableLevel};

pub fn main() {
    assert_ne!(ReliableLevel::RELIABLE, UnreliableLevel::RELIABLE);
}
