//! One replica is no vote.

use reliab::check::{Replicas, U2};

pub fn main() {
    assert_eq!(size_of::<Replicas<<U2 as std::ops::Div>::Output, u8>>(), 2);
}
