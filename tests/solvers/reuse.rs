//! Several solves with one solver, checkpoints, and the ways in which a caller ends a solve.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use reliab_core::Refreshable;
use reliab_linalg::{Activity, Csr, MatrixFree, problems};
use reliab_precond::Identity;
use reliab_solvers::{Bicgstab, Checkpoint, Error, FtCg, FtGmres, Gmres, Goal, Preconditioner};
use reliab_solvers::{Method, Solver, SsCg, Status};

use crate::support::{assert_solves, cyclic_shift, iterative, residual, row_sums};

fn system() -> (Csr<f64>, Vec<f64>) {
    let a = problems::poisson(10).unwrap();
    let b = row_sums(&a);
    (a, b)
}

#[test]
fn several_right_hand_sides_share_one_set_up() {
    let (a, b) = system();
    let columns = [b, vec![1.0; 1000]];
    let goals = columns.iter().map(Goal::from).collect();
    let solutions = Solver::new().prepare(&a).solve_each(goals).unwrap();
    columns.iter().zip(&solutions).for_each(|(b, solution)| assert_solves(&a, b, solution));
    assert_eq!(solutions[1].report.stages[0].reason, "kept from the last solve");
}

#[test]
fn new_values_keep_the_choice_of_preconditioner() {
    let (old, b) = (cyclic_shift(50), vec![1.0; 50]);
    let mut solver = iterative().prepare_owned(old.clone());
    let first = solver.solve(&b).unwrap().report.stages.remove(0);
    assert!(first.reason.contains("ILU(0) failed"));

    let new = old.map(|i, _, _| 1.0 + i as f64).unwrap();
    solver.set_values(new.values()).unwrap();
    let solution = solver.solve(&b).unwrap();
    assert_solves(&new, &b, &solution);
    let stage = &solution.report.stages[0];
    assert_eq!(
        (&stage.preconditioner, &*stage.reason),
        (&first.preconditioner, "what the last values needed")
    );

    let refusals = [
        solver.set_values(&[1.0]),
        solver.set_values(&[f64::NAN; 50]),
        solver.set_matrix(Csr::from_dense(&[[1.0, 2.0]]).unwrap()),
    ];
    assert!(refusals.iter().all(Result::is_err));
    assert_solves(&new, &b, &solver.solve(&b).unwrap());

    for other in [Csr::from_diagonal(&[3.0; 50]).unwrap(), cyclic_shift(7)] {
        solver.set_matrix(other.clone()).unwrap();
        let b = &b[..other.rows()];
        assert_solves(&other, b, &solver.solve(b).unwrap());
    }
}

#[test]
fn an_operators_error_ends_the_solve_and_reaches_the_caller() {
    let (a, b) = system();
    for (method, good_calls) in (0..5).flat_map(|method| [0, 7].map(|calls| (method, calls))) {
        let calls = AtomicUsize::new(0);
        let operator = MatrixFree::fallible("a test", 1000, |x: &[f64], y: &mut [f64]| {
            y.copy_from_slice(&a.product(x));
            if calls.fetch_add(1, Relaxed) < good_calls { Ok(()) } else { Err("no licence") }
        });
        let (exposed, m) = (&mut Refreshable::new(operator.clone()), Identity::new(1000));
        let exposed_m = &mut Refreshable::new(Identity::new(1000));
        let result = match method {
            0 => FtGmres::new().solve(exposed, exposed_m, &b),
            1 => FtCg::new().solve(exposed, exposed_m, &b),
            2 => SsCg::new().solve(exposed, exposed_m, &b),
            3 => Gmres::new().solve(&operator, &m, &b),
            _ => Bicgstab::new().solve(&operator, &m, &b),
        };
        assert!(
            matches!(&result, Err(Error::Operator(error)) if error.to_string() == "no licence"),
            "{method} {result:?}"
        );
        assert!(calls.load(Relaxed) < good_calls + 12, "{method}");
    }
}

#[test]
fn limits_end_a_set_up_and_the_solver_stays_usable() {
    let a = problems::poisson(14).unwrap();
    let (b, mut solver) =
        (row_sums(&a), Solver::new().preconditioner(Preconditioner::Ilut).prepare(&a));
    let goals = [Goal::new(&b).interrupt(|| true), Goal::new(&b).time_limit(Duration::ZERO)];
    for (goal, status) in goals.into_iter().zip([Status::Stopped, Status::TimeLimit]) {
        let report = solver.solve(goal).unwrap().report;
        assert_eq!((report.status, report.outer_iterations, report.stages.len()), (status, 0, 0));
    }
    assert_solves(&a, &b, &solver.solve(&b).unwrap());
}

#[test]
fn an_interrupt_ends_an_inner_solve_and_is_no_fault() {
    let (a, b) = system();
    for method in Method::NAMES.iter().map(|name| name.parse::<Method>().unwrap()) {
        let solver = Solver::new().method(method).preconditioner(Preconditioner::None).steps(200);
        let mut is_first = true;
        // It says so only once.
        let goal = Goal::new(&b).interrupt(|| {
            let is_inner = Activity::current().is_some_and(|it| it.name == "inner solve");
            is_inner && std::mem::take(&mut is_first)
        });
        let report = solver.solve(&a, goal).unwrap().report;
        assert_eq!((report.status, report.outer_iterations), (Status::Stopped, 1), "{method}");
        assert!(report.inner_iterations <= 3 && report.tally.faults_detected == 0, "{report:?}");
    }
}

#[test]
#[should_panic(expected = "the caller's own")]
fn a_panic_of_the_interrupt_in_an_inner_solve_reaches_the_caller() {
    let ((a, b), mut is_first) = (system(), true);
    let goal = Goal::new(&b).interrupt(|| {
        let is_inner = Activity::current().is_some_and(|it| it.name == "inner solve");
        assert!(!(is_inner && std::mem::take(&mut is_first)), "the caller's own");
        false
    });
    let _ = iterative().solve(&a, goal);
}

#[test]
fn an_interrupt_sees_each_factorisation_advance() {
    let a = problems::poisson(32).unwrap();
    let b = row_sums(&a);
    // On one thread, the caller does all of the work.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for (kind, name) in [("ilu0", "ILU(0)"), ("ilut", "ILUT"), ("cholesky", "Cholesky")] {
        let (solver, mut shares) =
            (Solver::new().preconditioner(kind.parse().unwrap()), Vec::new());
        pool.install(|| {
            let goal = Goal::new(&b).interrupt(|| {
                let activity = Activity::current().filter(|it| it.name.contains(name));
                shares.extend(activity.and_then(|it| it.share));
                shares.first() < shares.last()
            });
            assert_eq!(solver.solve(&a, goal).unwrap().report.status, Status::Stopped, "{kind}");
        });
        assert!(shares.is_sorted() && shares.iter().all(|it| (0.0..=1.0).contains(it)), "{kind}");
    }
}

#[test]
fn a_solve_resumes_from_the_last_iteration_that_it_saved() {
    let ((a, b), folder) = (system(), tempfile::tempdir().unwrap());
    let (path, at_death) = (folder.path().join("state"), RefCell::new(Vec::new()));
    let (solver, file) = (Solver::new().steps(2), Checkpoint::new(&path).every(Duration::ZERO));
    let goal = Goal::new(&b).checkpoint(file.clone()).observer(|progress| {
        if progress.outer_iterations == 4 {
            at_death.replace(std::fs::read(&path).unwrap());
        }
        ControlFlow::Continue(())
    });
    let whole = solver.solve(&a, goal).unwrap().report;
    assert!(!whole.resumed);

    std::fs::write(&path, at_death.take()).unwrap();
    let solution = solver.solve(&a, Goal::new(&b).checkpoint(file)).unwrap();
    assert_solves(&a, &b, &solution);
    let (resumed, saved) = (&solution.report, whole.residual_history[3]);
    assert!(resumed.resumed && (resumed.residual_history[0] / saved - 1.0).abs() < 1e-3);
}

#[test]
fn an_unfinished_solve_saves_and_another_system_is_refused() {
    let ((a, b), folder) = (system(), tempfile::tempdir().unwrap());
    let (path, other) = (folder.path().join("state"), vec![1.0; 1000]);
    let goals = |columns: [_; 2]| {
        Vec::from(columns.map(|b: &'static [f64]| Goal::new(b).checkpoint(Checkpoint::new(&path))))
    };
    let (b, other): (&[f64], &[f64]) = (b.leak(), other.leak());
    let first = Solver::new().steps(2).outer(2).prepare(&a).solve_each(goals([b, other])).unwrap();
    let saved = std::fs::read(&path).unwrap();

    let refused = Solver::new().prepare(&a).solve_each(goals([b, b]));
    assert!(matches!(refused, Err(Error::Checkpoint { .. })));
    assert_eq!(std::fs::read(&path).unwrap(), saved);

    let second = Solver::new().prepare(&a).solve_each(goals([b, other])).unwrap();
    for ((b, first), second) in [b, other].into_iter().zip(&first).zip(&second) {
        assert_solves(&a, b, second);
        let start = second.report.residual_history[0];
        assert!(second.report.resumed && (start / residual(&a, &first.x, b) - 1.0).abs() < 1e-6);
    }
}
