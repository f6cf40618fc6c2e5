//! Structure is read-only, so no value can be put into it.

use reliab::prelude::*;

#[derive(Failable)]
struct Pair {
    #[failable(structure)]
    kept: Unreliable<f64>,
    value: f64,
}

pub fn main() {
    let mut pair = Unreliable::new(Pair {
        kept: 1.0.into(),
        value: 2.0,
    });
    let fields = pair.fields_mut();
    *fields.value = *fields.kept;
    assert_eq!(*fields.value.promote(Finite).unwrap(), 1.0);
}
