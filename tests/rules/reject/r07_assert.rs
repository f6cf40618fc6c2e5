//! No `assert!` on an unreliable condition.

use reliab::prelude::*;

pub fn main() {
    let finite = Unreliable::new(1.0_f64).is_finite();
    assert!(*finite);
}
