//! A reliable operator on an unreliable vector gives an unreliable one.

use reliab::prelude::*;

pub fn main() {
    let a = Reliable::new(Csr::from_diagonal(&[2.0_f64]).unwrap());
    let mut y = Reliable::new([0.0]);
    a.apply(&Unreliable::new([3.0]), &mut y);
    assert_eq!(*y.promote(Finite).unwrap(), [6.0]);
}
