//! An unreliable value cannot be returned as a reliable one.

use reliab::prelude::*;

fn keep(u: Unreliable<f64>) -> Unreliable<f64> {
    u
}

pub fn main() {
    assert_eq!(*keep(Unreliable::new(1.0)).promote(Finite).unwrap(), 1.0);
}
