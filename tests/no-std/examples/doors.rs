//! Checks that a machine with no faults always passes. .ci/no-std reads their assembly.

#![no_std]

use reliab_core::check::{Finite, Replicas, U3, Within, that};
use reliab_core::{Replicated, Unreliable, phase};

unsafe extern "C" {
    /// Only a failed check calls it, so it is in a function's assembly if the check is.
    safe fn rejected() -> !;
}

#[unsafe(no_mangle)]
pub fn saturated(demand: i32) -> i32 {
    let duty = phase::run((), |()| Unreliable::new(demand).max(0).min(1000));
    duty.promote(Within(0..=1000)).map_or_else(|_| rejected(), |duty| *duty)
}

#[unsafe(no_mangle)]
pub fn recomputed(a: f64, b: f64) -> f64 {
    let same = that("it differs", |y: &f64| y.to_bits() == (a * b).to_bits());
    let product = phase::run((), |()| Unreliable::new(a) * b);
    product.promote(same).map_or_else(|_| rejected(), |y| *y)
}

#[unsafe(no_mangle)]
pub fn copied(x: u8) -> u32 {
    let mut copy = [0];
    let wide = Unreliable::new([u32::from(x)]);
    wide.promote_into(&mut copy, Within(..256)).map_or_else(|_| rejected(), |()| copy[0])
}

#[unsafe(no_mangle)]
pub fn voted(x: u32) -> u32 {
    let replicas = Replicas::<U3, _>::run(|| Unreliable::new(x));
    replicas.vote(Finite).map_or_else(|_| rejected(), |x| *x)
}

#[unsafe(no_mangle)]
pub fn replicated(x: u32) -> u32 {
    Replicated::new(x).vote(Finite).map_or_else(|_| rejected(), |x| *x)
}

#[unsafe(no_mangle)]
pub fn endorsed(x: u8) -> u32 {
    let wide = Unreliable::new(u32::from(x)).endorse("it is tested below");
    if *wide > 255 { rejected() } else { *wide }
}

/// The control: the same test with no door, which the optimiser deletes.
#[unsafe(no_mangle)]
pub fn plain(x: u8) -> u32 {
    if u32::from(x) > 255 { rejected() } else { u32::from(x) }
}
