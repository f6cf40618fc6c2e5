//! Backward Euler for uₜ = k(t) Δu, with one solver for all the steps, beside an unprotected twin.

use reliab::campaign::{Campaign, Class, Faults, Subject, Verdict, relative_residual};
use reliab::linalg::problems::poisson;
use reliab::prelude::*;

type Error = Box<dyn std::error::Error>;

const SIDE: usize = 6;
const STEPS: usize = 8;
const TOLERANCE: f64 = 1e-9;

/// I + τ L, where τ = k(t) Δt / h² grows with time.
fn matrix(step: usize) -> Result<Csr<f64>, reliab::linalg::Error> {
    let tau = 0.05 + 0.01 * step as f64;
    poisson(SIDE)?.map(|i, j, entry| f64::from(i == j) + tau * entry)
}

/// One half of the cube is hot.
fn start() -> Vector<f64> {
    Vector::from_fn(SIDE.pow(3), |i| f64::from(i % SIDE < SIDE / 2))
}

/// The solver keeps its memory and its preconditioner's ordering, and certifies each step.
fn certified(_seed: u64) -> Result<Vec<Vector<f64>>, Error> {
    let (mut solver, mut states) = (Solver::new().prepare_owned(matrix(0)?), vec![start()]);
    for step in 0..STEPS {
        solver.set_values(matrix(step)?.values())?;
        let u = &states[step];
        let solution = solver.solve(Goal::new(u).guess(u).rtol(TOLERANCE))?;
        if !solution.report.converged() {
            return Err(format!("step {step} ended as {}", solution.report.status.name()).into());
        }
        states.push(solution.x);
    }
    Ok(states)
}

/// Jacobi sweeps for A x = b, as many as are ample with no faults.
#[unreliable]
fn sweeps(
    a: &mut Refreshable<Csr<f64>>,
    diagonal: f64,
    b: &Reliable<Vector<f64>>,
) -> Unreliable<Vector<f64>> {
    let (mut x, mut ax) = (b.to_unreliable(), b.to_unreliable());
    for _ in 0..30 {
        phase::step((&mut *a, &mut x));
        a.apply(&x, &mut ax);
        x.combine(1.0, [(1.0 / diagonal, b[..].as_level()), (-1.0 / diagonal, &ax[..])]);
    }
    x
}

fn trusting(_seed: u64) -> Result<Vec<Vector<f64>>, Error> {
    let mut states = vec![start()];
    for step in 0..STEPS {
        let mut a = Refreshable::new(matrix(step)?);
        let diagonal = a.get().get(0, 0);
        let u = sweeps(&mut a, diagonal, Reliable::from_ref(&states[step]));
        states.push(u.promote(Finite)?.into_inner());
    }
    Ok(states)
}

fn main() -> Result<(), Error> {
    let matrices = (0..STEPS).map(matrix).collect::<Result<Vec<_>, _>>()?;
    let judge = move |states: &Vec<Vector<f64>>| {
        let steps = matrices.iter().zip(states.windows(2));
        let residuals = steps.map(|(a, u)| relative_residual(a, &u[1], &u[0]));
        Verdict::at_most(residuals.sum(), STEPS as f64 * TOLERANCE)
    };
    let results = Campaign::new("The heat equation")
        .subject(Subject::new("trusting", trusting, judge.clone()))
        .subject(Subject::new("certified", certified, judge))
        .faults(Faults::rates("flips", [0.05, 0.5])?)
        .seeds(0..10)
        .run()?;
    println!("{results}");

    let [(_, trusting), (_, certified)] = &results.summarise(|run| &run.algorithm)[..] else {
        return Err("the campaign did not finish".into());
    };
    assert!(results.fault_free.iter().all(|run| run.class == Class::Correct));
    assert!(trusting.count(Class::SilentlyWrong) > 0);
    assert!(certified.struck > 0 && certified.count(Class::Correct) == certified.runs);
    Ok(())
}
