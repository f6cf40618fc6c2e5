//! Sorting branches on values.

use reliab::prelude::*;

fn sort<T: Ord>(values: &mut [T]) {
    values.sort();
}

pub fn main() {
    let mut x = Reliable::new([2, 1]);
    sort(x.elements_mut());
    assert_eq!(*x.promote(Finite).unwrap(), [1, 2]);
}
