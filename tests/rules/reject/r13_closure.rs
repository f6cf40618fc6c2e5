//! A closure cannot be unreliable.

use reliab::prelude::*;

pub fn main() {
    let one = || 1.0_f64;
    let u = Unreliable::new(one);
    assert_eq!(size_of_val(&u), 16);
}
