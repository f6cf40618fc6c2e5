//! An operator of your own cannot read its operands.

use reliab::prelude::*;

#[derive(Failable)]
struct Magnitude;

impl Operator<f64> for Magnitude {
    fn dimensions<L: Level>(_: &At<L, Self>) -> (usize, usize) {
        (1, 1)
    }
    fn multiply<L: Level>(_: &At<L, Self>, x: &At<L, [f64]>, y: &mut At<L, [f64]>) {
        y[0].set(x[0].abs());
    }
}

pub fn main() {
    let mut y = Unreliable::new([0.0]);
    Reliable::new(Magnitude).apply(&Unreliable::new([-1.0]), &mut y);
    assert_eq!(*y.promote(Finite).unwrap(), [1.0]);
}
