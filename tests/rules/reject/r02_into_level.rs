//! `into_level` leads down only.

use reliab::prelude::*;

pub fn main() {
    let x = Unreliable::new(1.0_f64);
    let y: Reliable<f64> = x.into_level();
    assert_eq!(*y, 1.0);
}
