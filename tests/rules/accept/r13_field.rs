//! A field that is no number must be marked as structure.

use reliab::prelude::*;

#[derive(Failable)]
struct Sample {
    #[failable(structure)]
    name: String,
    value: f64,
}

pub fn main() {
    let sample = Sample {
        name: "a".into(),
        value: 1.0,
    };
    assert_eq!(Reliable::new(sample).fields().name.len(), 1);
}
