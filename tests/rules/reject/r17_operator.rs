//! An unreliable operator cannot write a reliable vector.

use reliab::prelude::*;

pub fn main() {
    let a = Unreliable::new(Csr::from_diagonal(&[2.0_f64]).unwrap());
    let mut y = Reliable::new([0.0]);
    a.apply(&Reliable::new([3.0]), &mut y);
    assert_eq!(*y.promote(Finite).unwrap(), [6.0]);
}
