//! A closure that sees bare values cannot write reliable data.

use std::cell::Cell;

use reliab::prelude::*;

pub fn main() {
    let seen = Cell::new(0.0);
    phase::bare(Unreliable::new(1.0), |x| seen.set(x));
    assert_eq!(seen.get(), 0.0);
}
