//! A sum of unreliable terms is not reliable.

use reliab::prelude::*;

pub fn main() {
    let x = Unreliable::new([1.0_f64, 2.0]);
    let mut total = Reliable::new(0.0_f64);
    total.set(x.iter().sum::<Unreliable<f64>>());
    assert_eq!(*total.promote(Finite).unwrap(), 3.0);
}
