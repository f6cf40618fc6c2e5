//! The same for a container that grows.

use reliab::prelude::*;

pub fn main() {
    let mut x = Unreliable::new(vec![1.0_f64]);
    x.push(Unreliable::new(2.0));
    assert_eq!(*x.promote(Finite).unwrap(), [1.0, 2.0]);
}
