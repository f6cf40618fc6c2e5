//! Safe code cannot make reliable memory failable.

use reliab::prelude::*;

pub fn main() {
    let mut x = Vector::<f64>::zeros(1);
    x.fill(1.0);
    assert!(!x.is_marked());
}
