//! What the derive uses to open a struct is `unsafe`.

use reliab::prelude::*;

pub fn main() {
    let u = Unreliable::new(1.0_f64);
    let bare = u.__open().0;
    assert_eq!(*bare, 1.0);
}
