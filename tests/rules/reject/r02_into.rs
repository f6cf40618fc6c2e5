//! `Into` gives a plain number from a reliable one only.

use reliab::prelude::*;

pub fn main() {
    let plain: f64 = Unreliable::new(1.0_f64).into();
    assert_eq!(plain, 1.0);
}
