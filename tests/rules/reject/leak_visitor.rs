//! The visitor of `Failable` reaches bare data only.

use reliab::prelude::*;

pub fn main() {
    let (x, mut bytes) = (Unreliable::new([1.0_f64]), 0);
    Failable::visit(&x, &mut |_, run| bytes += run.len());
    assert_eq!(bytes, 8);
}
