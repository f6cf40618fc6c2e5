//! A phase returns no bare value.

use reliab::prelude::*;

#[reliable]
pub fn main() {
    let result = #[unreliable]
    {
        Unreliable::new(1.0_f64)
    };
    assert_eq!(size_of_val(&result), 8);
}
