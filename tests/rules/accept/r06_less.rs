//! `<` would give a reliable `bool`, whichever side is unreliable.

use reliab::prelude::*;

pub fn main() {
    let limit = Reliable::new(2.0_f64);
    let small = Reliable::new(1.0_f64) < limit;
    assert!(small);
}
