//! No `while` on an unreliable condition.

use reliab::prelude::*;

pub fn main() {
    let mut x = Reliable::new(8.0_f64);
    while x > 1.0 {
        x /= 2.0;
    }
    assert_eq!(*x.promote(Finite).unwrap(), 1.0);
}
