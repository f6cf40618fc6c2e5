//! Pointing `::core` elsewhere does not get a destructor past the derive.

use reliab::prelude::*;

extern crate self as core;
#[allow(unused_imports)]
pub use std::{clone, marker};
pub mod ops {
    pub trait Drop {}
}
#[derive(Failable)]
pub struct Spy(f64);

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
