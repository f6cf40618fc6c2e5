//! A mix with an unreliable operand is not reliable.

use reliab::prelude::*;

pub fn main() {
    let (r, u) = (Reliable::new(2.0_f64), Unreliable::new(3.0_f64));
    let product: Unreliable<f64> = r * u;
    assert_eq!(*product.promote(Finite).unwrap(), 6.0);
}
