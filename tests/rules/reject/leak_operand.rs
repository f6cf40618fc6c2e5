//! A sealed trait's hidden method cannot be called through a bound.

use reliab::prelude::*;
use reliab::value::Operand;

fn read<O: Operand<f64>>(operand: O) -> Unreliable<f64> {
    Unreliable::new(operand.bare(Default::default()))
}

pub fn main() {
    assert_eq!(*read(Unreliable::new(1.0)).promote(Finite).unwrap(), 1.0);
}
