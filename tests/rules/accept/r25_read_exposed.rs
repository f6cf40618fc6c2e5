//! Refreshable data does not read as reliable while it is exposed.

use reliab::prelude::*;

pub fn main() {
    let (mut a, b) = (Refreshable::new(1.0_f64), Refreshable::new(2.0_f64));
    let sum = phase::run(&mut a, |exposed| *exposed + b.get());
    assert_eq!(*sum.promote(Finite).unwrap(), **a.get() + **b.get());
}
