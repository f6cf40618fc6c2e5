//! Reliable data cannot be borrowed mutably as unreliable.

use reliab::prelude::*;

pub fn main() {
    let mut plain = 1.0_f64;
    let view: &mut Reliable<f64> = At::from_mut(&mut plain);
    view.set(2.0);
    assert_eq!(plain, 2.0);
}
