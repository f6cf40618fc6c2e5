//! A plain array cannot be offered to faults.

use reliab::prelude::*;

pub fn main() {
    let mut x = [1.0_f64];
    phase::step::<reliab::UnreliableLevel>(&mut x);
    assert_eq!(x.len(), 1);
}
