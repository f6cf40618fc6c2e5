//! Safe code cannot make reliable memory failable.

use reliab::prelude::*;

pub fn main() {
    let mut x = Vector::<f64>::zeros(1);
    x.mark(reliab::failable::Mark::new(true));
    assert!(!x.is_marked());
}
