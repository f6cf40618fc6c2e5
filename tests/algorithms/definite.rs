//! What the forms of CG say of a matrix that is not for them, and their preconditioner.

use reliab_core::{Complex, Reliable};
use reliab_linalg::{Apply, Csr, Operator, problems};
use reliab_precond::{Ic0, Identity, Ilu0};
use reliab_solvers::{Cg, Goal, Preconditioner, Solver, Status};

use crate::support::{a0, assert_solves, cyclic_shift, dense, row_sums, under};
use crate::{CG_FAMILY, solvers};

/// The Laplacian with its smallest eigenvalues moved below zero. Its diagonal stays positive.
fn helmholtz() -> Csr<f64> {
    let shift = |i, j, value| if i == j { value - 0.8 } else { value };
    problems::poisson(8).unwrap().map(shift).unwrap()
}

#[test]
fn an_indefinite_matrix_is_named() {
    for (a, b) in [
        (helmholtz(), vec![1.0; 512]),
        (dense([[1.0, 0.0], [0.0, -1.0]]), vec![1.0, 1.0]),
        (dense([[1.0, 2.0], [2.0, 1.0]]), vec![1.0, 0.0]),
        (cyclic_shift(2), vec![1.0, 0.0]),
    ] {
        let reliable = Cg::new().solve(&a, &Identity::new(a.rows()), &b).unwrap();
        assert_eq!(reliable.report.status, Status::Indefinite);
        for solver in solvers(&CG_FAMILY) {
            let report = solver.solve(&a, &b).unwrap().report;
            assert_eq!(report.status, Status::Indefinite, "{solver:?} {b:?}");
            assert!(report.outer_iterations < 10);
        }
    }
}

#[test]
fn faults_do_not_hide_an_indefinite_matrix() {
    let (a, b) = (helmholtz(), vec![1.0; 512]);
    for solver in solvers(&CG_FAMILY[..2]) {
        for seed in 0..5 {
            let solution = under("flips:1", seed, || solver.solve(&a, &b)).unwrap();
            assert_eq!(solution.report.status, Status::Indefinite);
        }
    }
}

#[test]
fn an_unsymmetric_matrix_is_named_at_once() {
    let windy = problems::convection_diffusion(6).unwrap();
    let c = Complex::new;
    let symmetric = dense([[c(2.0, 0.0), c(0.0, 1.0)], [c(0.0, 1.0), c(2.0, 0.0)]]);
    for solver in solvers(&CG_FAMILY) {
        for solution in [
            solver.solve(&a0(), &[6.0, 8.0]).map(|s| s.report),
            solver.solve(&windy, &row_sums(&windy)).map(|s| s.report),
            solver.solve(&symmetric, &[c(1.0, 0.0); 2]).map(|s| s.report),
        ] {
            let report = solution.unwrap();
            assert_eq!((report.status, report.inner_iterations), (Status::NotSymmetric, 0));
        }
        let rounded = dense([[4.0, 1.000_000_1], [1.0, 3.0]]);
        assert_solves(&rounded, &[1.0; 2], &solver.solve(&rounded, &[1.0; 2]).unwrap());
    }
}

#[test]
fn no_fault_makes_a_definite_matrix_look_otherwise() {
    let a = problems::poisson(4).unwrap();
    let b = Vec::from_iter((0..64).map(|i| f64::from(i).sin()));
    for solver in solvers(&CG_FAMILY).map(|solver| solver.outer(40)) {
        for faults in ["flips:200", "arithmetic:0.5", "pattern:1", "solves:1"] {
            for seed in 0..3 {
                let solve = || solver.solve(&a, Goal::new(&b).rtol(0.0));
                let report = under(faults, seed, solve).unwrap().report;
                assert!(report.tally.faults_injected > 0);
                assert!(!matches!(report.status, Status::Indefinite | Status::NotSymmetric));
            }
        }
    }
}

#[test]
fn a_consistent_semidefinite_system_is_solved() {
    let a = dense([[1.0, -1.0, 0.0], [-1.0, 2.0, -1.0], [0.0, -1.0, 1.0]]);
    let b = [1.0, 2.0, -3.0];
    solvers(&CG_FAMILY).for_each(|solver| assert_solves(&a, &b, &solver.solve(&a, &b).unwrap()));
}

/// Kershaw's matrix is positive definite, but its IC(0) has a negative pivot.
fn kershaw() -> Csr<f64> {
    dense([
        [3.0, -2.0, 0.0, 2.0],
        [-2.0, 3.0, -2.0, 0.0],
        [0.0, -2.0, 3.0, -2.0],
        [2.0, 0.0, -2.0, 3.0],
    ])
}

fn is_positive_definite(m: &impl Operator<f64>) -> bool {
    let m = Reliable::from_ref(m);
    let size = m.shape().0;
    let mut columns = Vec::from_iter((0..size).map(|j| {
        let unit = Reliable::new(Vec::from_iter((0..size).map(|k| f64::from(k == j))));
        let mut column = unit.zeros_like();
        m.apply(&unit, &mut column);
        column.into_inner().to_vec()
    }));
    let mirrors = |i: usize| (0..i).all(|j| (columns[i][j] - columns[j][i]).abs() < 1e-12);
    (0..size).all(mirrors)
        && (0..size).all(|k| {
            let (pivot, later) = columns[k..].split_first_mut().unwrap();
            for column in later {
                let factor = column[k] / pivot[k];
                column.iter_mut().zip(&*pivot).for_each(|(entry, known)| *entry -= factor * known);
            }
            pivot[k] > 0.0
        })
}

#[test]
fn ic0_is_positive_definite_whatever_the_matrix() {
    assert!(!is_positive_definite(&Ilu0::new().factor(&kershaw()).unwrap()));
    let wild = dense([[1.0, 100.0], [100.0, 1.0]]);
    for a in [kershaw(), wild, cyclic_shift(2), dense([[-3.0]])] {
        assert!(is_positive_definite(&Ic0::new().factor(&a).unwrap()));
    }
}

#[test]
fn an_indefinite_preconditioner_is_not_blamed_on_the_matrix() {
    let (a, b) = (kershaw(), [1.0, 2.0, 3.0, 4.0]);
    for method in CG_FAMILY {
        let solver = Solver::new().method(method);
        assert_solves(&a, &b, &solver.solve(&a, &b).unwrap());
        let solution = solver.preconditioner(Preconditioner::Ilu0).solve(&a, &b);
        assert_ne!(solution.unwrap().report.status, Status::Indefinite);
    }
}
