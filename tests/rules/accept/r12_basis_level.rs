//! Its kernels take vectors of its own level.

use reliab::linalg::Basis;
use reliab::prelude::*;

pub fn main() {
    let basis = Unreliable::new(Basis::<f64>::zeros(2, 1).unwrap());
    let mut y = Reliable::new([1.0_f64, 2.0]).demote();
    basis.accumulate(&[1.0], 2.0, &mut y[..]);
    assert_eq!(*y.promote(Finite).unwrap(), [2.0, 4.0]);
}
