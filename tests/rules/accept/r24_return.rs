//! `return` cannot leave a phase block.

use reliab::prelude::*;

#[reliable]
fn one() -> Unreliable<f64> {
    #[unreliable]
    {
        Unreliable::new(1.0)
    }
}

pub fn main() {
    assert_eq!(*one().promote(Finite).unwrap(), 1.0);
}
