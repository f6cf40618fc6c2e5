//! Iterative refinement, with and without its guard.

use reliab_core::Runtime;
use reliab_linalg::problems;
use reliab_solvers::{Goal, Method, Precision, Solver, Status};

use crate::Spoil;
use crate::support::{assert_solves, cyclic_shift, residual, row_sums, unpreconditioned};

#[test]
fn one_late_fault_ruins_only_the_unguarded_form() {
    let a = problems::convection_diffusion(8).unwrap();
    let b = row_sums(&a);
    let guarded = unpreconditioned().method(Method::Refinement).steps(10);
    let unguarded = guarded.clone().as_published();
    let clean = unguarded.solve(&a, &b).unwrap();
    assert_solves(&a, &b, &clean);
    let last = clean.report.outer_iterations;

    // Each has twice the iterations that it needs, and the fault strikes the last that it needs.
    let [ruined, saved] = [unguarded, guarded].map(|solver| {
        let mut runtime = Runtime::new(0).with(Spoil { phase: last, value: 1e60 });
        let solution = runtime.install(|| solver.outer(2 * last).solve(&a, &b)).unwrap();
        assert_eq!(solution.report.tally.faults_injected, 1);
        solution
    });
    assert_eq!(ruined.report.status, Status::IterationLimit);
    assert!(ruined.report.residual_history[last - 1] < 1e-5 && residual(&a, &ruined.x, &b) > 1.0);
    assert_solves(&a, &b, &saved);
    assert!(saved.report.outer_iterations <= last + 1);
    assert!(saved.report.residual_history.is_sorted_by(|before, after| after <= before));
}

#[test]
fn single_precision_corrections_reach_double_precision() {
    let a = problems::convection_diffusion(8).unwrap();
    let b = row_sums(&a);
    let solver = Solver::new().method(Method::Refinement).inner_precision(Precision::Single);
    let solution = solver.solve(&a, Goal::new(&b).rtol(1e-14)).unwrap();
    assert!(solution.report.converged() && residual(&a, &solution.x, &b) < 2e-14);
    assert_eq!(solution.report.stages.last().unwrap().inner_precision, Precision::Single);
}

#[test]
fn solves_that_gain_nothing_are_reported_as_stagnation() {
    let solver = unpreconditioned().method(Method::Refinement).steps(3);
    let report = solver.solve(&cyclic_shift(4), &[1.0, 0.0, 0.0, 0.0]).unwrap().report;
    assert!(report.status == Status::Stagnated && report.outer_iterations <= 30);
}
