//! Each part of a refreshable struct is refreshable, or marked as structure.

use reliab::prelude::*;

#[derive(Refreshable)]
struct Factors {
    lower: Refreshable<f64>,
    #[allow(unused)]
    upper: f64,
}

pub fn main() {
    let lu = Factors {
        lower: Refreshable::new(1.0),
        upper: 2.0,
    };
    assert_eq!(**lu.lower.get() + lu.upper, 3.0);
}
