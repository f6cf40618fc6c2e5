//! Final residuals of the paper's algorithms from an independent NumPy implementation.

use reliab_io::{AnyMatrix, read_matrix};
use reliab_linalg::{Csr, problems};
use reliab_solvers::{Goal, Method, Solver};

use crate::support::*;

/// The method, its outer iterations, the faults, and the results on Diagonal and on Ill_Stokes.
pub const REFERENCE: [(Method, usize, &str, [f64; 2]); 7] = [
    (Method::FtGmres, 10, "none", [1.070e-5, 7.872e-6]),
    (Method::FtGmres, 10, "pattern:1010000000", [2.046e-5, 1.510e-5]),
    (Method::Gmres, 10, "none", [1.936e-5, 1.062e-5]),
    (Method::Gmres, 10, "pattern:1010000000", [4.091e-2, 7.192e-5]),
    (Method::FtGmres, 20, "pattern:0000000001", [4.061e-6, 9.302e-6]),
    (Method::FtGmres, 20, "pattern:0000100101", [4.155e-6, 7.415e-6]),
    (Method::FtGmres, 20, "pattern:1010100101", [4.668e-6, 1.733e-5]),
];

fn final_residual(solver: Solver, a: &Csr<f64>, faults: &str) -> f64 {
    let b = row_sums(a);
    let solution = under(faults, 0, || solver.solve(a, Goal::new(&b).rtol(0.0))).unwrap();
    assert_eq!(solution.report.tally.faults_injected > 0, faults != "none");
    residual(a, &solution.x, &b)
}

fn meets_the_reference(a: &Csr<f64>, column: usize) {
    for (method, outer, faults, expected) in REFERENCE {
        let solver =
            Solver::new().as_published().method(method).outer(outer).steps(50).shrink_inner(true);
        let found = final_residual(solver, a, faults);
        assert!(
            (found / expected[column] - 1.0).abs() < 0.01,
            "{method} {outer} {faults}: {found:e}"
        );
    }
}

#[test]
fn diagonal() {
    meets_the_reference(&problems::diagonal(), 0);
}

#[test]
#[ignore = "needs the shared data"]
fn ill_stokes() {
    let AnyMatrix::Real(a) =
        read_matrix(shared_matrices().join("Ill_Stokes.mtx.gz")).unwrap().matrix
    else {
        panic!("it is real")
    };
    meets_the_reference(&a, 1);
}

#[test]
fn gmres_without_restarts_is_ruined_by_faults() {
    let solver = Solver::new().as_published().method(Method::Gmres).outer(1).steps(500);
    assert!((1.0..100.0).contains(&final_residual(
        solver,
        &problems::diagonal(),
        "pattern:1010000000"
    )));
}

#[test]
fn two_steps_a_pass_give_the_same_gmres() {
    let paired = unpreconditioned().method(Method::Gmres).outer(10).steps(50);
    assert!(
        (final_residual(paired, &problems::diagonal(), "none") / REFERENCE[2].3[0] - 1.0).abs()
            < 0.01
    );
}

#[test]
fn fgmres_is_ft_gmres_with_no_faults() {
    let solver =
        Solver::new().as_published().method(Method::Fgmres).outer(10).steps(50).shrink_inner(true);
    assert!(
        (final_residual(solver, &problems::diagonal(), "none") / REFERENCE[0].3[0] - 1.0).abs()
            < 0.01
    );
}
