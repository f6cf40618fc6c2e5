//! Monte Carlo integration of the quarter circle, with the samples unreliable.
//!
//! A comparison of unreliable numbers cannot be branched on, but it can be counted. A corrupt point
//! then moves the count by one at most, and a count that is not plausible loses its batch.

use std::error::Error;
use std::f64::consts::PI;

use reliab::check::Within;
use reliab::fault::Arithmetic;
use reliab::kernel::Kernel;
use reliab::prelude::*;

const POINTS: u32 = 1024;
const BATCHES: u64 = 400;

/// Output number `counter` of the SplitMix64 generator, as a number in [0, 1).
fn uniform<L: Level>(counter: At<L, u64>) -> At<L, f64> {
    let mut z = counter.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((z ^ (z >> 31)) >> 11).cast_as::<f64>() / (1_u64 << 53) as f64
}

#[unreliable]
fn hits(batch: u64) -> Unreliable<u32> {
    let first = batch * u64::from(POINTS);
    let counters: Unreliable<Vector<u64>> = (first..first + u64::from(POINTS)).collect();
    let [mut x, mut y] = [0, 1].map(|axis| {
        let mut coordinates = Unreliable::new(Vector::<f64>::zeros(counters.len()));
        Kernel::flops(1).map(&mut coordinates, &counters, |_, i| uniform(i * 2 + axis));
        coordinates
    });
    phase::step((&mut x, &mut y));
    Kernel::flops(4).sum((&x, &y), |(x, y)| (x * x + y * y).at_most(1.0).indicator())
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut runtime =
        Runtime::new(0).with(BitFlips::per_step(2.0)?).with(Arithmetic::per_result(0.05)?);
    let counts = runtime.install(|| Vec::from_iter((0..BATCHES).map(hits)));

    // The region holds half of the square, and lies within it.
    let plausible = |count: Unreliable<u32>| count.promote(Within(POINTS / 2..=POINTS)).ok();
    let kept: Vec<_> = counts.into_iter().filter_map(plausible).collect();
    let points = kept.len() as f64 * f64::from(POINTS);
    let pi = 4.0 * f64::from(kept.iter().sum::<u32>()) / points;

    let (faults, lost) = (runtime.tally().faults_injected, BATCHES - kept.len() as u64);
    println!("π ≈ {pi:.4}, with {faults} faults and {lost} of {BATCHES} batches rejected");
    let deviation = (PI * (4.0 - PI) / points).sqrt();
    assert!(faults > 0 && lost > 0 && (pi - PI).abs() < 4.0 * deviation);
    Ok(())
}
