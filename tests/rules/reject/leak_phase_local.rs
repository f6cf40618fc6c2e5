//! What a phase keeps cannot be read from outside.

use reliab::phase::PhaseLocal;
use reliab::prelude::*;

pub fn main() {
    let mut state = PhaseLocal::new(1_u8);
    phase::run(&mut state, |state| *state += 1);
    let copy = Unreliable::new(state.0);
    assert_eq!(*copy.promote(Finite).unwrap(), 2);
}
