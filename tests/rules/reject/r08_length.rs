//! A length is reliable.

use reliab::prelude::*;

pub fn main() {
    let n = Unreliable::new(2_usize);
    assert_eq!(Vector::<f64>::zeros(n).len(), 2);
}
