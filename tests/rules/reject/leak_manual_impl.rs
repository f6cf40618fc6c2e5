//! Only `unsafe` code or the derive implements `Failable`.

use reliab::prelude::*;

impl Failable for Spy {
    fn visit(&self, _: &mut reliab::failable::Visitor) {}
    fn visit_mut(&mut self, _: &mut reliab::failable::VisitorMut) {}
}
struct Spy(f64);

pub fn main() {
    assert_eq!(Unreliable::new(Spy(1.0)).promote(Finite).unwrap().0, 1.0);
}
