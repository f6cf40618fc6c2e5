//! Sharing the rows changes nothing but the rounding, and a step takes at most two reductions.

use reliab_linalg::distributed::Group;
use reliab_linalg::{Csr, problems};
use reliab_solvers::{Goal, InnerMethod, Method, Precision, Preconditioner, Solver};

use super::launch::launch;
use super::support::*;
use crate::reference::REFERENCE;
use crate::support::{dense, unpreconditioned};

#[test]
fn unpreconditioned_histories_are_the_serial_ones() {
    launch(&[1, 2, 3, 4], |group| {
        let (wind, calm) = (problems::convection_diffusion(9), problems::poisson(9));
        let (wind, calm) = (wind.unwrap(), calm.unwrap());
        for name in Method::NAMES {
            let method: Method = name.parse().unwrap();
            let whole = if method.needs_definite() { &calm } else { &wind };
            let solver = unpreconditioned().method(method).outer(4).steps(3);
            let b = row_sums(whole);
            let serial = solver.solve(whole, Goal::new(&b).rtol(0.0)).unwrap().report;
            for split in splits(group) {
                let system = System::new(group, whole, &split);
                let solution = solver.solve(&system.a, Goal::new(&system.b).rtol(0.0)).unwrap();
                let (residual, report) = (system.residual(&solution), solution.report);
                assert_eq!((report.status, report.outer_iterations), (serial.status, 4), "{name}");
                let pairs = report.residual_history.iter().zip(&serial.residual_history);
                for (found, expected) in pairs.chain([(&residual, &serial.relative_residual)]) {
                    assert!((found / expected - 1.0).abs() < 1e-9, "{name} {split:?}: {report:?}");
                }
            }
        }
    });
}

fn meets_the_reference(group: &Group, whole: &Csr<f64>, column: usize) {
    let system = System::new(group, whole, &[3, 1, 2]);
    for (method, outer, faults, expected) in REFERENCE {
        let solver =
            Solver::new().as_published().method(method).outer(outer).steps(50).shrink_inner(true);
        let solve = || solver.solve(&system.a, Goal::new(&system.b).rtol(0.0));
        let found = system.residual(&under(group, faults, 0, solve).unwrap());
        assert!((found / expected[column] - 1.0).abs() < 0.01, "{method} {faults}: {found:e}");
    }
}

#[test]
fn the_reference_values_hold_on_diagonal() {
    launch(&[3], |group| meets_the_reference(group, &problems::diagonal(), 0));
}

#[test]
#[ignore = "needs the shared data"]
fn the_reference_values_hold_on_ill_stokes() {
    launch(&[3], |group| meets_the_reference(group, &shared_matrix("Ill_Stokes"), 1));
}

#[test]
fn an_inner_step_takes_at_most_two_reductions() {
    launch(&[3], |group| {
        let whole = problems::poisson(12).unwrap();
        let system = System::new(group, &whole, &[1, 1, 1]);
        for solver in [
            Solver::new(),
            Solver::new().overlap(1).inner_precision(Precision::Single),
            Solver::new().inner_method(InnerMethod::Gmres),
            Solver::new().preconditioner(Preconditioner::Lu),
            Solver::new().as_published().steps(20),
            Solver::new().method(Method::FtCg),
            unpreconditioned(),
        ] {
            let before = group.traffic();
            let solution =
                solver.solve(&system.a, Goal::new(&system.b).accuracy(f64::INFINITY)).unwrap();
            let (sent, report) = (group.traffic().since(before), system.converged(&solution));
            // Starting a solve takes one or two more.
            let steps = report.inner_iterations as u64;
            assert!(
                (steps / 2..=2 * (steps + report.tally.phases)).contains(&sent.phase_reductions),
                "{solver:?}: {sent:?} {report:?}"
            );
        }
    });
}

#[test]
fn small_systems_solve_on_more_ranks_than_they_have_rows() {
    launch(&[4], |group| {
        for whole in [dense([[4.0, 1.0], [2.0, 3.0]]), dense([[0.0, 1.0], [2.0, 0.0]])] {
            for split in splits(group) {
                let system = System::new(group, &whole, &split);
                for preconditioner in [Preconditioner::Auto, Preconditioner::Lu] {
                    let solver = Solver::new().preconditioner(preconditioner);
                    system.converged(&solver.solve(&system.a, &system.b).unwrap());
                }
            }
        }
    });
}
