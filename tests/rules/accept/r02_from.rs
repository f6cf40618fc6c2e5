//! `From` leads down only.

use reliab::prelude::*;

pub fn main() {
    let y = Unreliable::<f64>::from(Reliable::new(1.0_f64));
    assert_eq!(*y.promote(Finite).unwrap(), 1.0);
}
