//! An index is reliable.

use reliab::prelude::*;

pub fn main() {
    let x = Unreliable::new([1.0_f64, 2.0]);
    let i = Reliable::new(1_usize);
    let entry: Unreliable<f64> = x[i];
    assert_eq!(*entry.promote(Finite).unwrap(), 2.0);
}
