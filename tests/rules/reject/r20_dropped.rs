//! A promotion whose verdict is dropped warns.

use reliab::prelude::*;

#[deny(unused_must_use)]
pub fn main() {
    Unreliable::new(1.0_f64).promote(Finite);
}
