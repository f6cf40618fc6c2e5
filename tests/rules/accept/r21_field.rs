//! The value is in no public field.

use reliab::prelude::*;

pub fn main() {
    let u = Unreliable::new(1.0_f64);
    assert_eq!(*u.promote(Finite).unwrap(), 1.0);
}
