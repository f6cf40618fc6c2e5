//! A choice between containers would show in the length.

use reliab::prelude::*;

pub fn main() {
    let (long, short) = (Unreliable::new(2.0_f64), 1.0_f64);
    let chosen = Unreliable::new(true).select(long, short);
    assert_eq!(size_of_val(&chosen), 8);
}
