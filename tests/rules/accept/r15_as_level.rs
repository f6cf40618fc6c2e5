//! Generic code takes reliable data into its level, but not unreliable data.

use reliab::prelude::*;

fn lift<L: Level>(x: Reliable<f64>) -> At<L, f64> {
    x.into_level()
}

pub fn main() {
    let lifted: Unreliable<f64> = lift(1.0.into());
    assert_eq!(*lifted.promote(Finite).unwrap(), 1.0);
}
