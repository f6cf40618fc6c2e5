//! `as` does not strip the level.

use reliab::prelude::*;

pub fn main() {
    let u = Unreliable::new(1.0_f64);
    assert_eq!(*u.promote(Finite).unwrap() as f32, 1.0);
}
