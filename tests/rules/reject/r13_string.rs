//! Text cannot be unreliable.

use reliab::prelude::*;

pub fn main() {
    let u = Unreliable::new(String::from("a"));
    assert_eq!(format!("{u:?}"), "Unreliable(..)");
}
