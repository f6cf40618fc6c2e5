//! A promotion needs a check.

use reliab::prelude::*;

pub fn main() {
    let r = Unreliable::new(1.0_f64).promote();
    assert!(r.is_ok());
}
