//! An unreliable value goes into an unreliable container only.

use reliab::prelude::*;

pub fn main() {
    let mut x = Reliable::new([0.0_f64; 2]);
    x[0].set(Unreliable::new(1.0_f64));
    x[1].set(Reliable::new(2.0_f64));
    assert_eq!(*x.promote(Finite).unwrap(), [1.0, 2.0]);
}
