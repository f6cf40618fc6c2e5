//! An unreliable value cannot be printed.

use reliab::prelude::*;

fn show(x: impl std::fmt::Display) -> String {
    x.to_string()
}

pub fn main() {
    assert_eq!(show(Unreliable::new(1.5_f64)), "1.5");
}
