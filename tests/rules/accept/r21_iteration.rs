//! Iteration gives labelled elements.

use reliab::prelude::*;

pub fn main() {
    let x = Unreliable::new([1.0_f64, 2.0]);
    let last: Option<&Unreliable<f64>> = x.iter().next_back();
    assert!(last.is_some());
}
