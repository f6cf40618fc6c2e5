//! Generic code reaches reliable data through a door.

use reliab::prelude::*;

fn total<L: Level>(x: At<L, f64>) -> Reliable<f64> {
    let mut total = Reliable::new(1.0);
    total += x;
    total
}

pub fn main() {
    assert_eq!(total(Reliable::new(2.0)), total(Unreliable::new(2.0)));
}
