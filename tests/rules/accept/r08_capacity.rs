//! A capacity is reliable.

use reliab::prelude::*;

pub fn main() {
    let n = Unreliable::new(2_usize);
    let capacity: usize = *n.promote(reliab::check::Within(..9)).unwrap();
    assert!(Vec::<f64>::with_capacity(capacity).capacity() >= 2);
}
