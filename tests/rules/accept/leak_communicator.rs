//! A communicator cannot hand unreliable values to its reliable sum.

use reliab::linalg::{Communicator, Serial};
use reliab::prelude::*;

fn forward(values: &mut Unreliable<[f64]>) {
    Serial.sum_unreliable(values);
}

pub fn main() {
    let mut x = Unreliable::new([1.0]);
    forward(&mut x[..]);
    assert_eq!(*x.promote(Finite).unwrap(), [1.0]);
}
