//! A plain number is reliable too.

use reliab::prelude::*;

pub fn main() {
    let mut total = 1.0_f64;
    total += Reliable::new(2.0_f64);
    assert_eq!(total, 3.0);
}
