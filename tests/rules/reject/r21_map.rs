//! No closure is handed the bare value.

use reliab::prelude::*;

pub fn main() {
    let x = Unreliable::new(1.0_f64);
    let doubled = x.map(|bare| bare * 2.0);
    assert_eq!(*doubled.promote(Finite).unwrap(), 2.0);
}
