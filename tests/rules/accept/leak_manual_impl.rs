//! Only `unsafe` code or the derive implements `Failable`.

use reliab::prelude::*;

#[derive(Failable)]
struct Spy(f64);

pub fn main() {
    assert_eq!(Unreliable::new(Spy(1.0)).promote(Finite).unwrap().0, 1.0);
}
