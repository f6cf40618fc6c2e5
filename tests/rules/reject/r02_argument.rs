//! An unreliable value cannot be passed as a plain one.

use reliab::prelude::*;

fn double(x: f64) -> f64 {
    2.0 * x
}

pub fn main() {
    let u = Reliable::new(1.0_f64).to_unreliable();
    assert_eq!(double(u), 2.0);
}
