//! The methods of an operator that read its entries take a reliable one.

use reliab::prelude::*;

pub fn main() {
    let a = Unreliable::new(Csr::from_diagonal(&[4.0_f64]).unwrap());
    let plain: &Csr<f64> = &a;
    assert_eq!(plain.norm_bound(), Some(4.0));
}
