//! A phase cannot reach a `Cell`.

use reliab::prelude::*;
use std::cell::Cell;

#[reliable]
pub fn main() {
    let shared = Cell::new(1.0_f64);
    let shared = shared.get();
    let result = #[unreliable]
    {
        Unreliable::new(size_of_val(&shared))
    };
    assert_eq!(*result.promote(Finite).unwrap(), 8);
}
