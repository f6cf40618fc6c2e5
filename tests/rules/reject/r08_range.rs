//! The bounds of a range are reliable.

use reliab::prelude::*;

pub fn main() {
    let x = Unreliable::new([1.0_f64, 2.0]);
    let end = Unreliable::new(1_usize);
    assert_eq!(x[..end].len(), 1);
}
