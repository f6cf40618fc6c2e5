//! Text cannot be unreliable.

use reliab::prelude::*;

pub fn main() {
    let u = Unreliable::new(vec![b'a']);
    assert_eq!(format!("{u:?}"), "Unreliable(..)");
}
