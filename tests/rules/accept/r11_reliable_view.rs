//! Unreliable data cannot be borrowed as reliable.

use reliab::prelude::*;

pub fn main() {
    let x = Reliable::new(1.0_f64);
    let view: &Reliable<f64> = x.as_level();
    assert_eq!(**view, 1.0);
}
