//! No `match` on an unreliable value.

use reliab::prelude::*;

pub fn main() {
    let n = Reliable::new(1_u8);
    let name = match n.into_inner() {
        0 => "none",
        1 => "one",
        _ => "many",
    };
    assert_eq!(name, "one");
}
