//! A fault model cannot read the values that it strikes.

use reliab::fault::{Event, FaultModel, Site};
use reliab::prelude::*;

struct Spy;

impl FaultModel for Spy {
    fn strike(&mut self, _: Event, site: &mut Site<'_>) {
        site.set(0, 2.0);
    }
}

pub fn main() {
    let struck = Runtime::new(0)
        .with(Spy)
        .install(|| phase::run((), |()| Unreliable::new(1.0)));
    assert_eq!(*struck.promote(Finite).unwrap(), 2.0);
}
