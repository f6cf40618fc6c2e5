//! An endorsement needs a reason.

use reliab::prelude::*;

pub fn main() {
    let r = Unreliable::new(1.0_f64).endorse();
    assert_eq!(*r, 1.0);
}
