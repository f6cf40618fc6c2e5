//! Generic code gets unreliable numbers through `phase::bare` alone.

use reliab::prelude::*;

fn ramp<T: num_traits::Float>(x: T) -> T {
    x.max(T::zero())
}

pub fn main() {
    let x = Unreliable::new(-1.0_f64);
    let y = phase::bare(x, ramp);
    assert_eq!(*y.promote(Finite).unwrap(), 0.0);
}
