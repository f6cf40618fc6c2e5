//! A length is reliable.

use reliab::prelude::*;

pub fn main() {
    let n = 2;
    assert_eq!(Vector::<f64>::zeros(n).len(), 2);
}
