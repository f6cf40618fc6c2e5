use reliab::prelude::*;

#[unreliable]
fn guess(b: &[f64]) -> Unreliable<Vector<f64>> {
    Unreliable::new(b.iter().map(|b| b / 6.0).collect())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let a = reliab::linalg::problems::convection_diffusion(6)?;
    let b = a.product(&vec![1.0; a.rows()]);
    let x0 = guess(&b).promote(Finite)?.into_inner();
    let mut runtime = Runtime::new(0).with(BitFlips::per_step(1.0)?);
    let solution = runtime.install(|| reliab::solve(&a, Goal::new(&b).guess(&x0)))?;
    assert!(solution.report.converged() && solution.report.tally.faults_injected > 0);
    assert!(solution.x.iter().all(|x| (x - 1.0).abs() < 1e-6));
    Ok(())
}
