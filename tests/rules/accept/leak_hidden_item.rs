//! What the derive uses to open a struct is `unsafe`.

use reliab::prelude::*;

pub fn main() {
    let u = Unreliable::new(1.0_f64);
    let bare = u.endorse_ref("the twin of a leak");
    assert_eq!(*bare, 1.0);
}
