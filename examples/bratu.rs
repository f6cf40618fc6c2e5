//! Newton-Krylov under bit flips on the 2-D Bratu problem: `−Δu = λ eᵘ` in the unit square, with
//! `u = 0` on its edge.

use reliab::linalg::precond::Ilu0;
use reliab::prelude::*;
use reliab::solvers::{Error, Newton, Nonlinear, Solution};

/// Interior points on a side. An odd number puts one at the centre.
const SIDE: usize = 63;
const LAMBDA: f64 = 6.0;
const SOURCE: f64 = LAMBDA / ((SIDE + 1) * (SIDE + 1)) as f64;

/// The largest value of the continuous problem's lower solution for λ = 6.
const PEAK: f64 = 0.7971;

/// `F(u) = h² (−Δu − λ eᵘ)`, with the five-point Laplacian.
struct Bratu;

fn neighbours(k: usize) -> impl Iterator<Item = usize> {
    let (row, column) = (k / SIDE, k % SIDE);
    let before = [(row > 0).then(|| k - SIDE), (column > 0).then(|| k - 1)];
    let after = [(column + 1 < SIDE).then_some(k + 1), (row + 1 < SIDE).then_some(k + SIDE)];
    before.into_iter().chain(after).flatten()
}

impl Nonlinear<f64> for Bratu {
    fn size(&self) -> usize {
        SIDE * SIDE
    }

    fn evaluate<L: Level>(&self, u: &At<L, [f64]>, f: &mut At<L, [f64]>) {
        for k in 0..u.len() {
            f[k] = u[k] * 4.0 - u[k].exp() * SOURCE;
            neighbours(k).for_each(|near| f[k] -= u[near]);
        }
    }
}

fn jacobian(u: &[f64]) -> Result<Csr<f64>, Error> {
    let row = |k: usize| {
        let diagonal = (k, k, 4.0 - SOURCE * u[k].exp());
        neighbours(k).map(move |j| (k, j, -1.0)).chain([diagonal])
    };
    let entries = Vec::from_iter((0..u.len()).flat_map(row));
    Ok(Csr::from_triplets(u.len(), u.len(), &entries)?)
}

fn solve(matrix_free: bool) -> Result<Solution<f64>, Error> {
    let zeros = vec![0.0; Bratu.size()];
    let goal = Goal::new(&zeros).rtol(1e-10);
    if matrix_free {
        // Any fixed approximation of the Jacobian will do as a preconditioner.
        let m = Ilu0::new().factor(&jacobian(&zeros)?)?;
        return Newton::new().solve_matrix_free(&Bratu, |_| Ok(m.clone()), goal);
    }
    let linearise = |u: &[f64]| {
        let j = jacobian(u)?;
        let m = Ilu0::new().factor(&j)?;
        Ok((j, m))
    };
    Newton::new().solve(&Bratu, linearise, goal)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let clean = solve(false)?;
    let peak = clean.x[Bratu.size() / 2];
    println!("without faults, u at the centre is {peak:.6}");
    assert!(clean.report.converged() && (peak - PEAK).abs() < 1e-3);

    println!("Jacobian     flips a step  faults  solves  steps  distance from that solution");
    for (name, matrix_free) in [("assembled", false), ("matrix-free", true)] {
        for rate in [0.0, 0.1, 1.0] {
            let mut runtime = Runtime::new(0).with(BitFlips::per_step(rate)?);
            let Solution { x, report, .. } = runtime.install(|| solve(matrix_free))?;
            let gaps = x.iter().zip(clean.x.iter()).map(|(x, y)| (x - y).abs());
            let (distance, faults) = (gaps.fold(0.0, f64::max), report.tally.faults_injected);
            println!(
                "{name:12} {rate:12} {faults:7} {:7} {:6}  {distance:.1e}",
                report.outer_iterations, report.inner_iterations
            );
            assert!(report.converged() && distance < 1e-8 && (faults > 0) == (rate > 0.0));
        }
    }
    Ok(())
}

#[test]
fn faults_do_not_change_the_solution() {
    main().unwrap();
}
