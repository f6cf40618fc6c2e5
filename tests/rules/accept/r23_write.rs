//! `write` takes no reliable data.

use reliab::prelude::*;

#[reliable]
pub fn main() {
    let mut x = Unreliable::new(1.0_f64);
    #[unreliable(write(x))]
    {
        x.set(2.0);
    }
    assert_eq!(*x.promote(Finite).unwrap(), 2.0);
}
