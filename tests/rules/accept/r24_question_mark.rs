//! `?` cannot leave a phase block.

use reliab::prelude::*;

#[reliable]
fn first(x: &[f64]) -> Option<Unreliable<f64>> {
    let first = #[unreliable]
    {
        Unreliable::new(x[0])
    };
    Some(first)
}

pub fn main() {
    assert_eq!(*first(&[1.0]).unwrap().promote(Finite).unwrap(), 1.0);
}
