#![deny(deprecated)]

use reliab::prelude::*;

#[rustfmt::skip]
#[reliable]
pub fn main() {
    let x = Unreliable::new([3.0, 4.0]);
    let norm = || #[unreliable] { x.norm() };
    assert_eq!(*norm().promote(Finite).unwrap(), 5.0);
}
