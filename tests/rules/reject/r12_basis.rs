//! A basis takes no column that is less reliable.

use reliab::linalg::Basis;
use reliab::prelude::*;

pub fn main() {
    let mut basis = Reliable::new(Basis::<f64>::zeros(2, 1).unwrap());
    let column = Unreliable::new([1.0_f64, 2.0]);
    basis.column_mut(0).copy_from(&column);
    assert_eq!(*basis.column(0)[1], 2.0);
}
