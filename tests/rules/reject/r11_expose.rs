//! Reliable data cannot be exposed in place.

use reliab::prelude::*;

#[reliable]
pub fn main() {
    let mut a = Reliable::new([1.0_f64]);
    let first = #[unreliable(expose(a))]
    {
        a[0]
    };
    assert_eq!(*first.promote(Finite).unwrap(), 1.0);
}
