//! A reference cannot be unreliable.

use reliab::prelude::*;

pub fn main() {
    let plain = &1.0_f64;
    let u = Unreliable::new(plain);
    assert_eq!(format!("{u:?}"), "Unreliable(..)");
}
