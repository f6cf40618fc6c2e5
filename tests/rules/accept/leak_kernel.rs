//! A kernel cannot write what it computed from unreliable data to reliable data.

use reliab::kernel::Kernel;
use reliab::prelude::*;

pub fn main() {
    let (x, mut y) = (Unreliable::new([1.0_f64]), Unreliable::new([1.0_f64]));
    Kernel::flops(1).map(&mut y, &x, |y, x| y + x);
    assert_eq!(*y.promote(Finite).unwrap(), [2.0]);
}
