//! A capacity is reliable.

use reliab::prelude::*;

pub fn main() {
    let n = Unreliable::new(2_usize);
    let capacity: usize = n;
    assert!(Vec::<f64>::with_capacity(capacity).capacity() >= 2);
}
