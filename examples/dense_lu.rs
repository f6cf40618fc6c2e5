//! LU with partial pivoting in unreliable memory, made exact by reliable iterative refinement.
//!
//! The search for a pivot runs without a branch. Its result is an index, which must pass a bounds
//! check before it can be used: a wrong pivot costs accuracy, and never memory safety.

use std::error::Error;

use reliab::check::Within;
use reliab::kernel::Kernel;
use reliab::linalg::check::Residual;
use reliab::linalg::{Dense, DenseOps};
use reliab::prelude::*;

const N: usize = 48;

/// The row from `k` on whose entry in `column` is largest.
fn pivot_row<L: Level>(column: &At<L, [f64]>, k: usize) -> usize {
    let (mut largest, mut row) = (column[k].abs(), At::<L, usize>::from(k));
    for i in k + 1..column.len() {
        row = column[i].abs().at_most(largest).select(row, i);
        largest = largest.max(column[i].abs());
    }
    row.promote(Within(k..column.len())).map_or(k, |row| *row)
}

/// Overwrites `a` with L and U in P A = L U, at either level, and returns the row exchanges.
fn factor<L: Level>(a: &mut At<L, Dense<f64>>) -> Vec<usize> {
    let n = a.shape().0;
    let eliminate = |k| {
        phase::step(&mut *a);
        let row = pivot_row(a.column(k), k);
        a.swap_rows(k, row);
        let [l] = a.columns_mut([k]);
        let pivot = l[k];
        Kernel::flops(1).map(&mut l[k + 1..], (), |l, ()| l / pivot);
        for j in k + 1..n {
            let [l, column] = a.columns_mut([k, j]);
            let u = column[k];
            Kernel::flops(2).map(&mut column[k + 1..], &l[k + 1..], |a, l| a - l * u);
        }
        row
    };
    (0..n).map(eliminate).collect()
}

/// x ← U⁻¹ L⁻¹ P x.
fn substitute<L: Level>(lu: &At<L, Dense<f64>>, exchanges: &[usize], x: &mut At<L, [f64]>) {
    for (k, &row) in exchanges.iter().enumerate() {
        x.elements_mut().swap(k, row);
    }
    for k in 0..x.len() {
        let known = x[k];
        x[k + 1..].axpy(-known, &lu.column(k)[k + 1..]);
    }
    for k in (0..x.len()).rev() {
        let known = x[k] / lu.column(k)[k];
        x[k] = known;
        x[..k].axpy(-known, &lu.column(k)[..k]);
    }
}

/// Refines until the residual is at the level of rounding. Each correction has fresh factors, and
/// counts only if it halves the residual.
#[reliable]
fn solve(a: &Reliable<Dense<f64>>, b: &Reliable<Vector<f64>>) -> Option<Reliable<Vector<f64>>> {
    let (mut x, mut r) = (b.zeros_like(), b.clone());
    for _ in 0..100 {
        let d = #[unreliable]
        {
            let (mut lu, mut d) = (a.to_unreliable(), r.to_unreliable());
            let exchanges = factor(&mut lu);
            substitute(&lu, &exchanges, &mut d[..]); // d ≈ A⁻¹r
            d
        };
        if let Ok(d) = d.promote(Residual::new(&**a, &r, 0.5)) {
            x += &d;
            a.apply(&x, &mut r);
            r.combine(-1.0, [(1.0, &b[..])]); // r = b − A x
        }
        if *r.norm() <= 1e-13 * *b.norm() {
            return Some(x);
        }
    }
    None
}

fn main() -> Result<(), Box<dyn Error>> {
    // The diagonal is zero, so nothing works without pivoting.
    let entry = |i: usize, j: usize| {
        if i == j { 0.0 } else { ((i * N + j).pow(2) as f64).sin() }
    };
    let a = Reliable::new(Dense::from_fn(N, N, entry)?);
    let expected = |j: usize| 1.0 + j as f64;
    let b = Reliable::new(Vector::from_fn(N, |i| (0..N).map(|j| entry(i, j) * expected(j)).sum()));

    let mut runtime = Runtime::new(0).with(BitFlips::per_step(0.05)?);
    let x = runtime.install(|| solve(&a, &b)).ok_or("the refinement did not converge")?;

    let error = (0..N).map(|j| (*x[j] - expected(j)).abs()).fold(0.0, f64::max);
    let tally = runtime.tally();
    println!(
        "{} factorisations, {} bit flips, error {error:.1e}",
        tally.phases, tally.faults_injected
    );
    assert!(tally.faults_injected > 0 && error < 1e-8);
    Ok(())
}
