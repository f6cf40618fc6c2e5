//! `u += r`, but not `r += u`.

use reliab::prelude::*;

pub fn main() {
    let mut total = Unreliable::new(1.0_f64);
    total += Unreliable::new(2.0_f64);
    total += Reliable::new(3.0_f64);
    assert_eq!(*total.promote(Finite).unwrap(), 6.0);
}
