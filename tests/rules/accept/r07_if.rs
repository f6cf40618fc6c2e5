//! No `if` on an unreliable condition.

use reliab::prelude::*;

pub fn main() {
    let positive = Unreliable::new(1.0_f64).greater_than(0.0);
    let sign = if *positive.promote(Finite).unwrap() {
        1
    } else {
        -1
    };
    assert_eq!(sign, 1);
}
