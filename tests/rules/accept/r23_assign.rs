//! A phase reads the reliable data around it, and writes only its own.

use reliab::prelude::*;

#[reliable]
pub fn main() {
    let mut count = 1.0_f64;
    count += 1.0;
    let result = #[unreliable]
    {
        let mut count = count;
        count += 1.0;
        Unreliable::new(count)
    };
    assert_eq!((*result.promote(Finite).unwrap(), count), (3.0, 2.0));
}
