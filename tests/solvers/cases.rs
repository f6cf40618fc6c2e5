//! Small systems that other solvers have got wrong.

use std::ops::ControlFlow;

use reliab_core::{Complex, Refreshable};
use reliab_linalg::Csr;
use reliab_precond::Identity;
use reliab_solvers::{Error, FtGmres, Gmres, Goal, Preconditioner, Solver, Status, solve};

use crate::support::*;

fn all_find<T: reliab_linalg::Scalar>(a: &Csr<T>, b: &[T], x: &[T]) {
    for solver in every_solver() {
        let solution = solver.solve(a, b).unwrap();
        assert_solves(a, b, &solution);
        assert_near(&solution.x, x);
    }
}

#[test]
fn an_exact_guess_is_kept() {
    for solver in every_solver() {
        let solution = solver.solve(&a0(), Goal::new(&[6.0, 8.0]).guess(&[1.0, 2.0])).unwrap();
        assert_eq!(
            (solution.report.status, solution.report.outer_iterations, &*solution.x),
            (Status::Converged, 0, &[1.0, 2.0][..])
        );
    }
}

#[test]
fn a_zero_right_hand_side_gives_zero() {
    for solver in every_solver() {
        let solution = solver.solve(&a0(), Goal::new(&[0.0; 2]).guess(&[3.0, 4.0])).unwrap();
        assert_eq!(
            (solution.report.status, solution.report.relative_residual, &*solution.x),
            (Status::Converged, 0.0, &[0.0; 2][..])
        );
    }
}

#[test]
fn a_lucky_breakdown_takes_one_step() {
    for solver in every_solver() {
        let solution =
            solver.solve(&Csr::from_diagonal(&[2.0; 3]).unwrap(), &[2.0, 4.0, 6.0]).unwrap();
        assert_near(&solution.x, &[1.0, 2.0, 3.0]);
        assert_eq!(
            (solution.report.status, solution.report.inner_iterations),
            (Status::Converged, 1),
            "{solver:?}"
        );
    }
}

#[test]
fn a_singular_system_ends_with_its_least_residual() {
    let a = dense([[1.0, 0.0], [0.0, 0.0]]);
    for solver in every_solver() {
        let solution = solver.solve(&a, &[1.0, 1.0]).unwrap();
        assert!(!solution.report.converged() && solution.x.iter().all(|x| f64::is_finite(*x)));
        assert!(solution.report.outer_iterations < 30, "{solver:?}");
        assert_near(&[residual(&a, &solution.x, &[1.0, 1.0]) * 2_f64.sqrt()], &[1.0]);
    }
}

#[test]
fn a_preconditioned_residual_never_decides() {
    let (a, m) =
        (Csr::from_diagonal(&[1.0, 1.0]).unwrap(), Csr::from_diagonal(&[1.0, 1e-12]).unwrap());
    assert_near(&Gmres::new().solve(&a, &m, &[1.0, 1.0]).unwrap().x, &[1.0, 1.0]);
    assert_near(
        &FtGmres::new()
            .solve(&mut Refreshable::new(a), &mut Refreshable::new(m), &[1.0, 1.0])
            .unwrap()
            .x,
        &[1.0, 1.0],
    );
}

#[test]
fn the_status_agrees_with_the_recomputed_residual() {
    let (a, b) = (dense([[1.0, 1.0], [1.0, 1.0 + 1e-12]]), [0.1, 0.7]);
    for solver in every_solver() {
        let solution = solver.solve(&a, Goal::new(&b).rtol(1e-10)).unwrap();
        let residual = residual(&a, &solution.x, &b);
        assert_near(&[solution.report.relative_residual], &[residual]);
        assert_eq!(solution.report.converged(), residual <= 1e-10);
    }
}

#[test]
fn stagnation_is_reported_early() {
    let (a, b) = (cyclic_shift(4), [1.0, 0.0, 0.0, 0.0]);
    let short = Gmres::new().steps(3).solve(&a, &Identity::new(4), &b).unwrap().report;
    assert_eq!((short.status, short.outer_iterations), (Status::Stagnated, 1));
    let exposed = unpreconditioned()
        .method(reliab_solvers::Method::Gmres)
        .steps(3)
        .solve(&a, &b)
        .unwrap()
        .report;
    assert_eq!((exposed.status, exposed.outer_iterations), (Status::Stagnated, 1));
    assert_solves(&a, &b, &Gmres::new().steps(4).solve(&a, &Identity::new(4), &b).unwrap());
}

#[test]
fn one_step_is_the_same_with_an_observer() {
    let a = Csr::from_diagonal(&[1.0, 2.0, 3.0]).unwrap();
    let one_step =
        |goal| Gmres::new().steps(1).outer(1).solve(&a, &Identity::new(3), goal).unwrap();
    let (plain, watched) = (
        one_step(Goal::new(&[1.0; 3])),
        one_step(Goal::new(&[1.0; 3]).observer(|_| ControlFlow::Continue(()))),
    );
    assert_near(&plain.x, &[3.0 / 7.0; 3]);
    assert_eq!((plain.report.status, plain.x), (Status::IterationLimit, watched.x));
}

#[test]
fn extreme_scales_solve() {
    for scale in [1e170, 1e-170] {
        all_find(&a0(), &[6.0 * scale, 8.0 * scale], &[scale, 2.0 * scale]);
        all_find(
            &a0().map(|_, _, value| value * scale).unwrap(),
            &[6.0, 8.0],
            &[1.0 / scale, 2.0 / scale],
        );
    }
}

#[test]
fn a_nan_in_the_input_is_an_error() {
    for solver in every_solver() {
        assert!(matches!(
            solver.solve(&a0(), &[f64::NAN, 1.0]),
            Err(Error::NotFinite { row: 0, .. })
        ));
    }
}

#[test]
fn a_useless_inner_solver_still_gives_the_answer() {
    for solver in [FtGmres::new(), FtGmres::new().as_published()] {
        let nan_once = |call, a: &Csr<f64>, q: &[f64], z: &mut [f64]| {
            if call == 0 { z.fill(f64::NAN) } else { exactly(a, q, z) }
        };
        assert_near(&with_guest(solver.clone(), &a0(), &[6.0, 8.0], nan_once).0.x, &[1.0, 2.0]);
        assert_near(
            &with_guest(solver, &a0(), &[6.0, 8.0], |_, _, _, z| z.fill(0.0)).0.x,
            &[1.0, 2.0],
        );
    }
}

#[test]
fn a_complex_system_solves() {
    let c = Complex::new;
    all_find(
        &dense([[c(0.0, 1.0), c(1.0, 0.0)], [c(0.0, 0.0), c(2.0, 1.0)]]),
        &[c(0.0, 2.0), c(-1.0, 2.0)],
        &[c(1.0, 0.0), c(0.0, 1.0)],
    );
}

#[test]
fn ilu0_copes_with_an_absent_diagonal() {
    let ilu0 = Solver::new().preconditioner(Preconditioner::Ilu0);
    assert_near(&ilu0.solve(&dense([[2.0, 1.0], [1.0, 0.0]]), &[3.0, 1.0]).unwrap().x, &[1.0, 1.0]);
}

#[test]
fn a_zero_pivot_is_worked_round_or_named() {
    let a = dense([[0.0, 1.0], [1.0, 0.0]]);
    assert_near(&solve(&a, &[1.0, 2.0]).unwrap().x, &[2.0, 1.0]);
    let error =
        Solver::new().preconditioner(Preconditioner::Ilu0).solve(&a, &[1.0, 2.0]).unwrap_err();
    assert_eq!(error.to_string(), "zero pivot in row 1");
}

#[test]
fn unsorted_and_repeated_columns_solve() {
    let a =
        Csr::from_parts(2, 2, vec![0, 3, 5], vec![1, 0, 0, 1, 0], vec![1.0, 3.0, 1.0, 3.0, 2.0])
            .unwrap();
    all_find(&a, &[6.0, 8.0], &[1.0, 2.0]);
}

#[test]
fn empty_and_zero_matrices_end_cleanly() {
    for solver in every_solver() {
        assert!(
            solver.solve(&Csr::<f64>::from_diagonal(&[]).unwrap(), &[]).unwrap().report.converged()
        );
        let zero = solver.solve(&dense([[0.0; 3]; 3]), &[1.0; 3]).unwrap().report;
        assert!(!zero.converged() && zero.relative_residual == 1.0, "{zero:?}");
    }
}
