//! An unreliable value cannot be assigned to a reliable variable.

use reliab::prelude::*;

pub fn main() {
    let u = Reliable::new(1.0_f64).demote();
    let r: Reliable<f64> = u;
    assert_eq!(*r, 1.0);
}
