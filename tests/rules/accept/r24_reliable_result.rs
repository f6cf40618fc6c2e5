//! A phase returns no reliable value, not even in a tuple.

use reliab::prelude::*;

#[reliable]
pub fn main() {
    let (_, (), second) = #[unreliable]
    {
        (Unreliable::new(1_u8), (), Unreliable::new(2_u8))
    };
    assert_eq!(*second.promote(Finite).unwrap(), 2);
}
