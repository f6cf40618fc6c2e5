//! Restricted additive Schwarz under bit flips, with and without the guard of `FixedPoint`.

use std::ops::Range;

use reliab::linalg::precond::{Factors, Lu};
use reliab::linalg::problems;
use reliab::prelude::*;
use reliab::solvers::{Error, FixedPoint};

/// The cube of unknowns is cut into slabs of whole planes, which overlap by one plane each way.
const SIDE: usize = 12;
const SLAB: usize = 3;

#[derive(Failable)]
struct Subdomain {
    /// The rows that it solves for, and those of them that it updates.
    #[failable(structure)]
    rows: Range<usize>,
    #[failable(structure)]
    owned: Range<usize>,
    factors: Factors<f64>,
}

fn subdomain(a: &Csr<f64>, first_plane: usize) -> Result<Subdomain, Error> {
    let planes = |from: usize, to: usize| from * SIDE * SIDE..to.min(SIDE) * SIDE * SIDE;
    let rows = planes(first_plane.saturating_sub(1), first_plane + SLAB + 1);
    let inside = a.triplets().filter(|(i, j, _)| rows.contains(i) && rows.contains(j));
    let local = Vec::from_iter(inside.map(|(i, j, v)| (i - rows.start, j - rows.start, v)));
    Ok(Subdomain {
        factors: Lu::new().factor(&Csr::from_triplets(rows.len(), rows.len(), &local)?)?,
        owned: planes(first_plane, first_plane + SLAB),
        rows,
    })
}

/// `x += Σ R̃ᵢᵀ Aᵢ⁻¹ Rᵢ r`.
fn sweep(
    parts: &mut Exposed<'_, Vec<Subdomain>>,
    r: &Unreliable<[f64]>,
    x: &mut Unreliable<[f64]>,
) {
    for i in 0..parts.len() {
        phase::step((&mut *parts, &mut *x)); // faults strike here
        let part = parts[i].fields();
        let (local, skip) = (&r[part.rows.clone()], part.owned.start - part.rows.start);
        let mut d = local.zeros_like();
        part.factors.precondition(local, &mut d);
        x[part.owned.clone()].axpy(1.0, &d[skip..skip + part.owned.len()]);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let a = problems::poisson(SIDE)?;
    let b = a.product(&vec![1.0; a.rows()]);
    let parts = (0..SIDE).step_by(SLAB).map(|plane| subdomain(&a, plane));
    let mut parts = Refreshable::new(parts.collect::<Result<Vec<_>, _>>()?);

    println!("guard  flips a step  faults  sweeps  status           largest error");
    for (guarded, rate) in [(true, 0.0), (true, 2.0), (false, 2.0)] {
        let solver = FixedPoint::new().outer(150);
        let solver = if guarded { solver } else { solver.repeats(0) };
        let mut runtime = Runtime::new(0).with(BitFlips::per_step(rate)?);
        let solution = runtime.install(|| solver.solve(&a, &mut parts, sweep, &b))?;
        let (report, faults) = (&solution.report, solution.report.tally.faults_injected);
        let errors = solution.x.iter().map(|x| (x - 1.0).abs());
        let error = errors.fold(0.0, f64::max);
        println!(
            "{guarded:5} {rate:13} {faults:7} {:7}  {:16} {error:.1e}",
            report.outer_iterations, report.status
        );
        assert_eq!((report.converged(), error < 1e-6), (guarded, guarded));
        assert_eq!(faults > 0, rate > 0.0);
    }
    Ok(())
}

#[test]
fn only_the_guarded_iteration_survives() {
    main().unwrap();
}
