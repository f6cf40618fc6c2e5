//! `==` would give a reliable `bool`.

use reliab::prelude::*;

pub fn main() {
    let x = Unreliable::new(1.0_f64);
    let same = x == x.abs();
    assert!(same);
}
