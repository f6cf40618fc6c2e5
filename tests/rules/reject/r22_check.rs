//! A check of your own sees the bare value through `promote` only.

use reliab::check::Rejected;
use reliab::prelude::*;

struct Positive;

impl Check<f64> for Positive {
    fn check(&self, x: &mut f64) -> Result<(), Rejected> {
        Rejected::unless(*x > 0.0, "it is not positive")
    }
}

pub fn main() {
    let u = &mut Unreliable::new(-1.0_f64);
    assert!(Positive.check(u).is_err());
}
