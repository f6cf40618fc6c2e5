//! A radix-2 fast Fourier transform on unreliable data, run three times and put to a vote.
//!
//! Its indices and twiddle factors do not depend on the data, so the transform needs no door.

use std::error::Error;
use std::f64::consts::TAU;

use reliab::check::{NormAtMost, Replicas, U3};
use reliab::prelude::*;

type Signal = Vector<Complex<f64>>;

const N: usize = 256;

/// exp(−2πi k / n).
fn twiddle(k: usize, n: usize) -> Complex<f64> {
    Complex::cis(-TAU * k as f64 / n as f64)
}

/// Xₖ = Σⱼ xⱼ exp(−2πi jk / n) in place, at either level. The length is a power of two above 1.
fn fft<L: Level>(x: &mut At<L, Signal>) {
    let stages = x.len().ilog2();
    for i in 0..x.len() {
        let reversed = i.reverse_bits() >> (usize::BITS - stages);
        if i < reversed {
            x.elements_mut().swap(i, reversed);
        }
    }
    for half in (0..stages).map(|stage| 1 << stage) {
        phase::step(&mut *x);
        for block in x.elements_mut().chunks_exact_mut(2 * half) {
            for k in 0..half {
                let (even, odd) = (block[k], block[k + half] * twiddle(k, 2 * half));
                (block[k], block[k + half]) = (even + odd, even - odd);
            }
        }
    }
}

#[unreliable]
fn transform(x: &Reliable<Signal>) -> Unreliable<Signal> {
    let mut spectrum = x.to_unreliable();
    fft(&mut spectrum);
    spectrum
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut runtime = Runtime::new(0).with(BitFlips::per_step(0.03)?);
    for tone in 0..20 {
        let sample = |j: usize| twiddle(j * tone, N) + 1.0 / (1 + j) as f64;
        let x = Reliable::new(Signal::from_fn(N, sample));

        // By Parseval's theorem ‖X‖ = √n ‖x‖.
        let bound = NormAtMost(1.001 * (N as f64).sqrt() * *x.norm());
        let attempt = |_| Replicas::<U3, _>::run(|| transform(&x)).vote(bound).ok();
        let spectrum = runtime.install(|| (0..100).find_map(attempt)).ok_or("no vote passed")?;

        for k in 0..N {
            let by_definition: Complex<f64> = (0..N).map(|j| x[j] * twiddle(j * k % N, N)).sum();
            assert!((*spectrum[k] - by_definition).norm() < 1e-10);
        }
    }

    let tally = runtime.tally();
    println!(
        "{} runs, {} bit flips, {} votes corrected one",
        tally.phases, tally.faults_injected, tally.faults_detected
    );
    assert!(tally.faults_detected > 0);
    Ok(())
}
