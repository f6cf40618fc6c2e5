//! Successive over-relaxation for Laplace's equation on a square, with the grid unreliable.
//!
//! The sweeps damp whatever a fault does to the interior. The reliable part only keeps the boundary,
//! repairs NaN and infinity, and decides when to stop.

use std::error::Error;

use reliab::check::{Compose, RepairWindow, Within};
use reliab::kernel::Kernel;
use reliab::prelude::*;

const N: usize = 24;
const SWEEPS: usize = 10;

/// The solution: x² − y² is harmonic on the grid too.
fn exact(point: usize) -> f64 {
    let (x, y) = ((point / N) as f64 / N as f64, (point % N) as f64 / N as f64);
    x * x - y * y
}

fn on_boundary(point: &usize) -> bool {
    [point / N, point % N].iter().any(|&i| i == 0 || i == N - 1)
}

/// u ← (1 − ω) u + ω · (the mean of its neighbours), in place, at either level.
fn sweep<L: Level>(u: &mut At<L, Vector<f64>>) {
    let omega = 2.0 / (1.0 + (std::f64::consts::PI / (N - 1) as f64).sin());
    for point in (0..N * N).filter(|point| !on_boundary(point)) {
        let neighbours = u[point - N] + u[point - 1] + u[point + 1] + u[point + N];
        u[point] = u[point] * (1.0 - omega) + neighbours * (omega / 4.0);
    }
}

fn largest_residual(u: &Reliable<Vector<f64>>) -> f64 {
    let (mut r, star) = (u.zeros_like(), [(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)]);
    Kernel::flops(5).grid_stencil(&mut r, u, N, star, |[u, n, s, w, e]| n + s + w + e - u * 4.0);
    *Kernel::flops(2).reduce(&r, 0.0, |r| r.abs(), At::max)
}

#[reliable]
fn relax(u: &Reliable<Vector<f64>>) -> Unreliable<Vector<f64>> {
    #[unreliable]
    {
        let mut u = u.to_unreliable();
        for _ in 0..SWEEPS {
            phase::step(&mut u);
            sweep(&mut u);
        }
        u
    }
}

#[reliable]
fn solve() -> Result<Reliable<Vector<f64>>, &'static str> {
    let mut u = Reliable::new(Vector::<f64>::zeros(N * N));
    for _ in 0..1000 {
        (0..N * N).filter(on_boundary).for_each(|point| u[point].set(exact(point)));
        if largest_residual(&u) < 1e-10 {
            return Ok(u);
        }
        // By the maximum principle |u| ≤ 1, so a result far outside is not worth keeping.
        if let Ok(better) = relax(&u).promote(RepairWindow::new(1).and(Within(-4.0..4.0))) {
            u = better;
        }
    }
    Err("the sweeps did not converge")
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut runtime = Runtime::new(0).with(BitFlips::per_step(0.05)?);
    let u = runtime.install(solve)?;

    let error = (0..N * N).map(|point| (*u[point] - exact(point)).abs()).fold(0.0, f64::max);
    let tally = runtime.tally();
    println!("{} sweeps, {} bit flips, error {error:.1e}", tally.steps, tally.faults_injected);
    assert!(tally.faults_injected > 0 && error < 1e-8);
    Ok(())
}
