//! Solves with complete factors: substitution, transposes, blocks of right-hand sides and reuse.

use reliab_core::Complex;
use reliab_linalg::problems::{convection_diffusion, poisson};
use reliab_linalg::{Csr, Scalar};
use reliab_solvers::{Cause, Goal, InnerMethod, Preconditioner, Solution, Solver, Transpose};

use crate::support::*;

fn lu() -> Solver {
    Solver::new().preconditioner(Preconditioner::Lu)
}

fn loads<T: Scalar>(rows: usize, count: usize) -> Vec<Vec<T>> {
    let entry =
        |i: usize, k: usize| Complex::new(((i * 7 + k * 13) % 11) as f64 - 4.0, (i % 3) as f64);
    Vec::from_iter((0..count).map(|k| Vec::from_iter((0..rows).map(|i| T::narrow(entry(i, k))))))
}

fn substitutes<T: Scalar>(solution: &Solution<T>) -> bool {
    solution.report.stages.iter().all(|stage| stage.inner_method == InnerMethod::Substitution)
}

/// By swapping the indices, and not by the library's transposition.
fn mirrored<T: Scalar>(a: &Csr<T>, transpose: Transpose) -> Csr<T> {
    let entry = |(i, j, value): (usize, usize, T)| match transpose {
        Transpose::None => (i, j, value),
        Transpose::Plain => (j, i, value),
        _ => (j, i, value.conj()),
    };
    Csr::from_triplets(a.rows(), a.rows(), &Vec::from_iter(a.triplets().map(entry))).unwrap()
}

#[test]
fn a_small_system_takes_one_substitution_and_no_second_copy_of_anything() {
    let a = dense([[1e-9, 1.0, 0.0], [1.0, 0.0, 2.0], [3.0, 1.0, 1.0]]);
    let solution = Solver::new().solve(&a, &[2.0, 7.0, 8.0]).unwrap();
    assert_solves(&a, &[2.0, 7.0, 8.0], &solution);
    assert!(substitutes(&solution) && solution.report.inner_iterations == 1);

    let cube = poisson(12).unwrap();
    let memory = lu().solve(&cube, &row_sums(&cube)).unwrap().report.memory;
    assert!(memory.reliable < memory.refreshable, "{memory:?}");
}

#[test]
fn one_set_of_factors_serves_a_matrix_and_its_transposes() {
    use Transpose::{Conjugate, None, Plain};
    let (windy, still) = (convection_diffusion(7).unwrap(), poisson(7).unwrap());
    let complex = |a: &Csr<f64>, imaginary: fn(usize, usize) -> f64| {
        a.map(|i, j, value| Complex::new(value, 0.2 * imaginary(i, j))).unwrap()
    };
    let general = complex(&windy, |i, j| ((i + 2 * j) % 3) as f64);
    let symmetric = complex(&still, |i, j| ((i + j) % 3) as f64);
    let hermitian = complex(&still, |i, j| i.cmp(&j) as i8 as f64);
    let light = cyclic_shift(343).map(|i, _, _| Complex::new(1.0, i as f64)).unwrap();
    for a in [general, symmetric, hermitian, light] {
        let (mut solver, b) = (lu().prepare(&a), loads(343, 1).remove(0));
        for (k, transpose) in
            [Conjugate, None, Plain, Conjugate, Plain, None].into_iter().enumerate()
        {
            let solution = solver.solve(Goal::new(&b).transpose(transpose)).unwrap();
            assert_solves(&mirrored(&a, transpose), &b, &solution);
            assert!(substitutes(&solution) && solution.report.inner_iterations == 1);
            assert_eq!(solution.report.stages[0].reason == "kept from the last solve", k > 0);
            assert_eq!(solution.certificate.map(|it| it.matrix), solver.digest());
        }
    }
}

#[test]
fn any_preconditioner_solves_with_the_transpose_of_the_latest_values() {
    let (a, b) = (convection_diffusion(7).unwrap(), loads(343, 1).remove(0));
    let mut solver = Solver::new().preconditioner(Preconditioner::Ilu0).prepare_owned(a.clone());
    for a in [a.clone(), a.map(|i, j, value| if i < j { value / 3.0 } else { value }).unwrap()] {
        solver.set_values(a.values()).unwrap();
        let solution = solver.solve(Goal::new(&b).transpose(Transpose::Plain)).unwrap();
        assert_solves(&mirrored(&a, Transpose::Plain), &b, &solution);
        assert!(residual(&a, &solution.x, &b) > 0.01);
    }
}

#[test]
fn right_hand_sides_share_their_passes_over_the_factors() {
    let (a, mut columns) = (poisson(11).unwrap(), loads::<f64>(1331, 21));
    columns[3].fill(0.0);
    let guess = vec![1.0; 1331];
    let goal = |(k, b)| if k == 9 { Goal::new(b).guess(&guess) } else { Goal::new(b) };
    let mut solver = Solver::new().prepare(&a);
    let solutions =
        solver.solve_each(columns.iter().map(|b| &b[..]).enumerate().map(goal).collect()).unwrap();
    for (b, solution) in
        columns.iter().zip(&solutions).filter(|(b, _)| b.iter().any(|&it| it != 0.0))
    {
        assert_solves(&a, b, solution);
        assert!(substitutes(solution) && solution.report.inner_iterations == 1);
    }
    let phases: u64 = solutions.iter().map(|solution| solution.report.tally.phases).sum();
    assert!(phases <= 6, "{phases}");
}

#[test]
fn solves_that_keep_coming_lead_to_complete_factors_and_a_hint_spares_the_wait() {
    let (a, b) = (poisson(14).unwrap(), loads(2744, 1).remove(0));
    let mut solver = Solver::new().prepare(&a);
    let solutions = Vec::from_iter((0..40).map(|_| solver.solve(&b).unwrap()));
    solutions.iter().for_each(|solution| assert_solves(&a, &b, solution));
    assert!(!substitutes(&solutions[0]) && substitutes(&solutions[39]));
    assert!(substitutes(&Solver::new().expected_solves(usize::MAX).solve(&a, &b).unwrap()));
}

#[test]
fn flips_in_the_factors_cost_substitutions_and_never_the_answer() {
    let cube = convection_diffusion(9).unwrap();
    let saddle = poisson(9)
        .unwrap()
        .map(|i, j, value| if i == j && i % 4 == 0 { 0.0 } else { value })
        .unwrap();
    let band = Vec::from_iter(cube.triplets().filter(|&(i, j, _)| i.abs_diff(j) < 2));
    for a in [Csr::from_triplets(729, 729, &band).unwrap(), saddle, cube] {
        for faults in ["flips:3", "flips:10"] {
            let (mut solver, columns) = (lu().prepare(&a), loads::<f64>(729, 30));
            let solutions = under(faults, 1, || {
                Vec::from_iter(columns.iter().map(|b| solver.solve(b).unwrap()))
            });
            columns.iter().zip(&solutions).for_each(|(b, solution)| assert_solves(&a, b, solution));
            // A solver that trusted its first substitution would have been wrong on these.
            assert!(solutions.iter().any(|solution| solution.report.residual_history[1] > 1e-6));
            assert!(solutions.iter().any(|solution| solution.report.tally.faults_detected > 0));
        }
    }
}

#[test]
fn an_unknown_that_no_equation_has_is_blamed_on_the_matrix() {
    let cube = reliab_linalg::problems::convection_diffusion(5).unwrap();
    let entries = Vec::from_iter(cube.triplets().filter(|&(_, j, _)| j != 17));
    let a = Csr::from_triplets(cube.rows(), cube.rows(), &entries).unwrap();
    for solver in [Solver::new(), iterative()] {
        let cause = solver.solve(&a, &vec![1.0; a.rows()]).unwrap().report.cause;
        assert!(matches!(cause, Some(Cause::Inconsistent | Cause::Singular)), "{cause:?}");
        let b = row_sums(&a);
        assert_solves(&a, &b, &solver.solve(&a, &b).unwrap());
    }
}
