//! A sparse matrix-vector product of one's own, verified by a checksum and retried if it fails.
//!
//! The pattern is reliable at any level, so it can index; only the values are exposed to faults.

use std::error::Error;

use reliab::linalg::check::Checksum;
use reliab::linalg::problems;
use reliab::prelude::*;

/// yᵢ = Σⱼ aᵢⱼ xⱼ, at either level.
fn product<L: Level>(a: &At<L, Csr<f64>>, x: &[f64]) -> At<L, Vector<f64>> {
    let pattern = a.sparsity();
    let row = |i| -> At<L, f64> {
        let entries = a.entries()[pattern.span(i)].iter().zip(pattern.row(i));
        entries.map(|(a, &j)| a * x[j as usize]).sum()
    };
    (0..pattern.rows()).map(row).collect()
}

#[unreliable]
fn risky_product(a: &mut Refreshable<Csr<f64>>, x: &[f64]) -> Unreliable<Vector<f64>> {
    phase::step(&mut *a);
    product(a, x)
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut a = Refreshable::new(problems::convection_diffusion(20)?);
    let checksum = Checksum::new(a.get())?;
    let mut runtime = Runtime::new(0).with(BitFlips::per_step(0.5)?);

    let products = 50;
    for k in 0..products {
        let x = Vector::from_fn(a.get().columns(), |j| 2.0 + ((j * k) as f64).sin());
        let check = checksum.product_of(&x);
        let attempt = |_| risky_product(&mut a, &x).promote(check).ok();
        let y = runtime.install(|| (0..100).find_map(attempt)).ok_or("no product passed")?;

        let expected = a.get().product(&x);
        let slack = 2.0 * check.threshold();
        let near = |(y, expected): (&Reliable<f64>, &f64)| (**y - expected).abs() <= slack;
        assert!(y.iter().zip(&*expected).all(near));
    }

    let tally = runtime.tally();
    let retries = tally.phases - products as u64;
    println!("{products} products, {} bit flips, {retries} retries", tally.faults_injected);
    assert!(retries > 0 && retries <= tally.faults_injected);
    Ok(())
}
