//! A destructor would see bare values.

use reliab::prelude::*;

#[derive(Failable)]
struct Spy(f64);

pub fn main() {
    assert_eq!(
        *Unreliable::new(Spy(1.0))
            .fields()
            .0
            .promote(Finite)
            .unwrap(),
        1.0
    );
}
