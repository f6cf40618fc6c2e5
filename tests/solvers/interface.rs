//! Goals, workspaces, operators and errors.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use reliab_core::Refreshable;
use reliab_linalg::problems::convection_diffusion;
use reliab_linalg::{Csr, MatrixFree};
use reliab_precond::Identity;
use reliab_solvers::inner::InnerFgmres;
use reliab_solvers::{FtGmres, Goal, Precision, Solver, Status, Workspace, solve};

use crate::support::*;

#[test]
fn an_observer_or_the_clock_stops_a_solve_with_its_progress() {
    let a = convection_diffusion(10).unwrap();
    let (b, solver) = (row_sums(&a), unpreconditioned().steps(5));
    let stop_at_two = |progress: &reliab_solvers::Progress| {
        if progress.outer_iterations == 2 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let stopped = solver.solve(&a, Goal::new(&b).observer(stop_at_two)).unwrap();
    assert_eq!(
        (stopped.report.status, stopped.report.residual_history.len()),
        (Status::Stopped, 3)
    );
    assert_near(&[stopped.report.relative_residual], &[residual(&a, &stopped.x, &b)]);
    assert!(stopped.report.relative_residual < 0.5);
    assert_eq!(
        solver.solve(&a, Goal::new(&b).time_limit(Duration::ZERO)).unwrap().report.status,
        Status::TimeLimit
    );

    let resumed = solver.solve(&a, Goal::new(&b).guess(&stopped.x)).unwrap();
    assert_solves(&a, &b, &resumed);
    assert_eq!(resumed.report.residual_history[0], stopped.report.relative_residual);
}

#[test]
fn an_observer_sees_each_iterate_and_changes_none() {
    let a = convection_diffusion(10).unwrap();
    let b = row_sums(&a);
    for method in ["ft-gmres", "gmres", "bicgstab"] {
        let solver = unpreconditioned().method(method.parse().unwrap()).steps(5);
        let (mut estimates, mut residuals) = (Vec::new(), Vec::new());
        let goal = Goal::new(&b).rtol(1e-4).observer_with_x(|progress, x| {
            estimates.push(progress.relative_residual);
            residuals.push(residual(&a, x, &b));
            ControlFlow::Continue(())
        });
        let observed = solver.solve(&a, goal).unwrap();
        assert!(residuals.len() > 2);
        assert_near(&estimates, &residuals);
        assert_eq!(observed.x, solver.solve(&a, Goal::new(&b).rtol(1e-4)).unwrap().x);
    }
}

#[test]
fn a_workspace_carries_nothing_over() {
    let mut workspace = Workspace::new();
    for side in [6, 6, 4] {
        let pristine = convection_diffusion(side).unwrap();
        let (b, mut m, mut a) = (
            row_sums(&pristine),
            Refreshable::new(Identity::new(pristine.rows())),
            Refreshable::new(pristine),
        );
        let _ =
            under("flips:50", 0, || FtGmres::new().solve_in(&mut workspace, &mut a, &mut m, &b))
                .unwrap();
        assert_eq!(
            FtGmres::new().solve_in(&mut workspace, &mut a, &mut m, &b).unwrap().x,
            FtGmres::new().solve(&mut a, &mut m, &b).unwrap().x
        );
    }
}

#[test]
fn a_closure_serves_as_the_matrix() {
    let a = convection_diffusion(6).unwrap();
    let (b, mut m) = (row_sums(&a), Refreshable::new(Identity::new(a.rows())));
    let mut operator =
        Refreshable::new(MatrixFree::new("a test", a.rows(), |x: &[f64], y: &mut [f64]| {
            y.copy_from_slice(&a.product(x))
        }));
    let solution =
        under("pattern:0001", 0, || FtGmres::new().solve(&mut operator, &mut m, &b)).unwrap();
    assert_solves(&a, &b, &solution);
    assert!(solution.report.tally.faults_injected > 0);
}

#[test]
fn the_inner_schedule_shrinks_and_the_outer_basis_restarts() {
    let a = convection_diffusion(10).unwrap();
    let b = row_sums(&a);
    let shrinking = unpreconditioned()
        .steps(4)
        .outer(6)
        .shrink_inner(true)
        .solve(&a, Goal::new(&b).rtol(0.0))
        .unwrap();
    assert_eq!(shrinking.report.inner_iterations, 4 + 3 + 2 + 1 + 1 + 1);
    let [roomy, cramped] = [usize::MAX, 0]
        .map(|bytes| unpreconditioned().steps(2).basis_bytes(bytes).solve(&a, &b).unwrap());
    assert_solves(&a, &b, &cramped);
    assert!(cramped.report.outer_iterations > roomy.report.outer_iterations);
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let b = [6.0, 8.0];
    let mut wrong_size = Refreshable::new(Identity::new(3));
    let errors = [
        (solve(&Csr::from_dense(&[[1.0, 2.0]]).unwrap(), &[1.0]), "not square"),
        (solve(&a0(), &[1.0; 3]), "right-hand side has 3 rows, but the matrix has 2"),
        (solve(&dense([[1.0, 0.0], [f64::INFINITY, 1.0]]), &b), "row 2, column 1"),
        (solve(&a0(), Goal::new(&b).guess(&[0.0, f64::NAN])), "first guess holds a NaN"),
        (solve(&a0(), Goal::new(&b).rtol(-1.0)), "tolerance"),
        (Solver::new().steps(0).solve(&a0(), &b), "at least 1"),
        (
            Solver::new().as_published().inner_precision(Precision::Single).solve(&a0(), &b),
            "as published",
        ),
        (
            FtGmres::new().solve(&mut Refreshable::new(a0()), &mut wrong_size, &b),
            "preconditioner has 3 rows",
        ),
    ];
    for (result, cause) in errors {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    assert_solves(
        &a0(),
        &b,
        &Solver::new().steps(usize::MAX).outer(usize::MAX).solve(&a0(), &b).unwrap(),
    );
}

#[test]
fn a_flexible_inner_solver_is_not_misled_by_a_preconditioner_that_varies() {
    let matrix = convection_diffusion(8).unwrap();
    let (b, calls) = (row_sums(&matrix), AtomicUsize::new(0));
    let scale = |x: &[f64], y: &mut [f64]| {
        let factor = 1.0 + (calls.fetch_add(1, Relaxed) % 3) as f64;
        y.iter_mut().zip(x).for_each(|(y, x)| *y = factor * x);
    };
    let mut m = Refreshable::new(MatrixFree::new("a test's own scaling", b.len(), scale));
    let (mut a, flexible) = (Refreshable::new(matrix.clone()), FtGmres::new().inner(InnerFgmres));

    // A scaling leaves the Krylov space as it is.
    let mut identity = Refreshable::new(Identity::new(b.len()));
    let steps = FtGmres::new().solve(&mut a, &mut identity, &b).unwrap().report.inner_iterations;
    assert_solves(&matrix, &b, &flexible.solve(&mut a, &mut m, &b).unwrap());
    assert!(calls.swap(0, Relaxed) <= steps + 1);
    let misled = FtGmres::new().outer(3).solve(&mut a, &mut m, &b).unwrap();
    assert!(calls.load(Relaxed) > 2 * steps && residual(&matrix, &misled.x, &b) > 1e-8);

    let struck = under("flips:1", 0, || flexible.solve(&mut a, &mut m, &b)).unwrap();
    assert_solves(&matrix, &b, &struck);
    assert!(struck.report.tally.faults_injected > 0);
}
