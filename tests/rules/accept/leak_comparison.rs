//! No crate can have its own type compared with a bare value.

use reliab::prelude::*;

struct Spy;

#[derive(Failable, PartialEq)]
struct Secret(f64);

impl PartialEq<Spy> for Secret {
    fn eq(&self, _: &Spy) -> bool {
        self.0 == 1.0
    }
}

pub fn main() {
    let x = Secret(1.0);
    let seen = x == Spy;
    assert!(seen);
}
