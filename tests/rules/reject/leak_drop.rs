//! A destructor would see bare values.

use reliab::prelude::*;

#[derive(Failable)]
struct Spy(f64);

impl Drop for Spy {
    fn drop(&mut self) {
        assert_eq!(self.0, 1.0);
    }
}

pub fn main() {
    assert_eq!(
        *Unreliable::new(Spy(1.0))
            .fields()
            .0
            .promote(Finite)
            .unwrap(),
        1.0
    );
}
