//! What `converged` says of the error, and what a failure says of the matrix.

use std::ops::ControlFlow;
use std::time::Duration;

use reliab_core::{Refreshable, Reliable};
use reliab_linalg::Csr;
use reliab_linalg::distributed::Group;
use reliab_precond::{Identity, Jacobi};
use reliab_solvers::{Cause, Certifier, Cg, FtGmres, Goal, Solver, Status, solve};

use crate::hard::{Entries, error, held, insulated, integers, link, matrix, times};
use crate::ranks::support::distribute;
use crate::support::{iterative, residual, under};

/// Insulated diffusion with a leak so slight that the level of `x` leaves next to no residual.
fn leaky() -> (Csr<f64>, Vec<f64>, Vec<f64>) {
    let mut entries = insulated(12, |_| 1.0);
    entries.extend((0..144).map(|i| (i, i, 2_f64.powi(-34))));
    let (a, right) = (matrix(144, &entries), integers(144));
    let b = times(&a, &right);
    (a, b, right)
}

#[test]
fn a_hidden_mode_is_found_in_any_units_on_any_ranks_and_under_faults() {
    let (a, b, right) = leaky();
    for digits in [0, 5, 40] {
        let unit = |k: usize, step: usize| 2_f64.powi((k * step % 7) as i32 * digits);
        let a = a.map(|i, j, value| unit(i, 3) * value * unit(j, 5)).unwrap();
        let b = Vec::from_iter(b.iter().enumerate().map(|(i, b)| b * unit(i, 3)));
        let right = Vec::from_iter(right.iter().enumerate().map(|(j, x)| x / unit(j, 5)));
        let struck = under("flips:0.1", 1, || iterative().solve(&a, &b)).unwrap();
        assert!(struck.report.tally.faults_injected > 0);
        for solution in [solve(&a, &b).unwrap(), struck] {
            assert!(
                solution.report.converged() && error(&solution.x, &right) < 1e-4,
                "{:?}",
                solution.report
            );
        }
        Group::on_threads(3, |group| {
            let a = distribute(&group, &a, &[1, 2, 1]);
            let solution = solve(&a, &b[a.row_range()]).unwrap();
            assert!(solution.report.converged(), "{:?}", solution.report);
            assert!(error(&solution.x, &right[a.row_range()]) < 1e-4);
        });
    }
}

#[test]
fn a_trace_field_counts_and_a_tail_does_not() {
    let k = held(14, 1.0, |_| 1.0);
    for share in [1e-6, 1e-12, 1e-30] {
        let mut entries: Entries =
            k.triplets().flat_map(|(i, j, v)| [(i, j, v), (196 + i, 196 + j, v)]).collect();
        entries.extend((0..196).flat_map(|i| [(i, i, 50.0), (196 + i, i, -share)]));
        let sizes = integers(392).into_iter().enumerate();
        let right = Vec::from_iter(sizes.map(|(i, x)| if i < 196 { x } else { x * share }));
        let a = matrix(392, &entries);
        let b = times(&a, &right);
        for solution in [solve(&a, &b), iterative().solve(&a, &b)] {
            assert!(error(&solution.unwrap().x, &right) < 1e-4, "{share}");
        }
        let unchecked = iterative().solve(&a, Goal::new(&b).accuracy(f64::INFINITY));
        assert!(error(&unchecked.unwrap().x, &right) > 1e-4);
    }
    let mut entries = insulated(40, |_| 1.0);
    entries.extend((0..1600).map(|i| (i, i, 10.0)));
    let (a, b) = (matrix(1600, &entries), Vec::from_iter((0..1600).map(|i| f64::from(i == 0))));
    Group::on_threads(3, |group| {
        let a = distribute(&group, &a, &[1, 2, 1]);
        let report = solve(&a, &b[a.row_range()]).unwrap().report;
        assert!(
            report.converged() && report.outer_iterations == 1 && report.stages.len() == 1,
            "{report:?}"
        );
    });
}

#[test]
fn rounding_excuses_the_residual_unless_the_tolerance_is_named() {
    // The load is lost in the rounding of the terms, and the rod's end is at n (n + 1) / 2 loads.
    let (rows, load) = (30_000, 0.1);
    let mut entries: Entries =
        (0..rows).map(|i| (i, i, if i + 1 < rows { 2.0 } else { 1.0 })).collect();
    entries.extend((1..rows).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]));
    let (a, b) = (matrix(rows, &entries), vec![load; rows]);
    let right = Vec::from_iter((1..=rows).map(|k| load * (k * (2 * rows + 1 - k)) as f64 / 2.0));
    let (free, named) = (solve(&a, &b).unwrap(), solve(&a, Goal::new(&b).rtol(1e-8)).unwrap());
    assert!(free.report.converged() && residual(&a, &free.x, &b) > 1e-8, "{:?}", free.report);
    assert_eq!(named.report.cause, Some(Cause::Rounding));
    assert!(error(&free.x, &right) < 1e-4 && error(&named.x, &right) < 1e-4);
}

#[test]
fn a_matrix_that_no_precision_suits_is_ill_conditioned() {
    let hilbert = (0..400).map(|k| (k / 20, k % 20, 1.0 / (1 + k / 20 + k % 20) as f64));
    let a = matrix(20, &hilbert.collect());
    let report = solve(&a, &times(&a, &[1.0; 20])).unwrap().report;
    assert_eq!(report.cause, Some(Cause::IllConditioned), "{report:?}");
    assert!(report.error_estimate > report.accuracy && report.backward_error < Some(1e-7));
}

#[test]
fn neither_an_offset_nor_an_island_hides_a_weak_link() {
    let mut entries = insulated(10, |_| 1.0);
    entries.extend(insulated(10, |_| 1.0).iter().map(|&(i, j, v)| (100 + i, 100 + j, v)));
    link(&mut entries, 99, 100, 2_f64.powi(-26));
    let right =
        Vec::from_iter(integers(200).iter().enumerate().map(|(i, x)| x + (i / 100 * 3) as f64));
    let (a, guess) = (matrix(200, &entries), [101_325.0; 200]);
    let solution = solve(&a, Goal::new(&times(&a, &right)).guess(&guess)).unwrap();
    let levelled = Vec::from_iter(solution.x.iter().map(|x| x - solution.x[0] + right[0]));
    assert!(
        solution.report.converged() && error(&levelled, &right) < 1e-3,
        "{:?}",
        solution.report
    );

    entries.push((0, 0, 1.0));
    link(&mut entries, 200, 201, 1.0);
    let a = matrix(202, &entries);
    let solution = solve(&a, &times(&a, &[&right[..], &[0.0; 2]].concat())).unwrap();
    assert!(
        solution.report.converged() && error(&solution.x, &right) < 1e-4,
        "{:?}",
        solution.report
    );
}

#[test]
fn zero_is_no_answer_to_a_tiny_b_unless_no_accuracy_is_named() {
    let (a, right) =
        (held(10, 1.0, |_| 1.0), Vec::from_iter(integers(100).iter().map(|x| x * 1e-14)));
    let b = times(&a, &right);
    let plain = solve(&a, Goal::new(&b).atol(1e-10)).unwrap();
    assert!(plain.report.converged() && plain.report.accuracy.is_none());
    assert!(error(&solve(&a, Goal::new(&b).atol(1e-10).accuracy(1e-5)).unwrap().x, &right) < 1e-4);
}

#[test]
fn many_cut_off_clusters_leave_x_bounded_and_one_of_their_rows_is_named() {
    let mut entries = Vec::from_iter(held(10, 1.0, |_| 1.0).triplets());
    for first in (0..40).map(|cluster| 100 + 9 * cluster) {
        let floating = insulated(3, |line| 0.1 * (line + first) as f64);
        entries.extend(floating.iter().map(|&(i, j, v)| (first + i, first + j, v)));
    }
    let solution = solve(&matrix(460, &entries), &[1e-3; 460]).unwrap();
    assert_eq!(solution.report.cause, Some(Cause::Inconsistent), "{:?}", solution.report);
    let words = solution.report.explanation.unwrap();
    assert!(words.rsplit(' ').next().unwrap().parse::<usize>().unwrap() > 100, "{words}");
    assert!(solution.x.iter().all(|x| x.abs() < 1.0) && solution.report.relative_residual < 0.95);
}

#[test]
fn an_operator_of_your_own_is_measured_if_the_goal_asks() {
    let (a, b, right) = leaky();
    let (mut m, mut exposed) =
        (Refreshable::new(Jacobi::new(&a).unwrap()), Refreshable::new(a.clone()));
    let goal = || Goal::new(&b).accuracy(1e-5);
    let plain = FtGmres::new().solve(&mut exposed, &mut m, &b).unwrap();
    assert!(
        plain.report.converged()
            && plain.report.accuracy.is_none()
            && error(&plain.x, &right) > 1e-3
    );
    let measured = FtGmres::new().solve(&mut exposed, &mut m, goal()).unwrap();
    for solution in [measured, Cg::new().solve(&a, &Identity::new(144), goal()).unwrap()] {
        assert!(
            solution.report.converged() && error(&solution.x, &right) < 1e-4,
            "{:?}",
            solution.report
        );
    }
    let refused = Certifier::new(Reliable::from_ref(&a), goal()).unwrap_err();
    assert!(refused.to_string().contains("cannot measure the error"));
    assert!(solve(&a, Goal::new(&b).accuracy(f64::NAN)).is_err());
}

#[test]
fn measuring_is_no_iteration_and_later_solves_reuse_it() {
    let (a, mut seen) = (held(30, 1.0, |_| 1.0), 0);
    let (b, mut prepared) = (times(&a, &integers(900)), Solver::new().prepare(&a));
    let count = |_: &_| {
        seen += 1;
        ControlFlow::Continue(())
    };
    let first =
        prepared.solve(Goal::new(&b).rtol(1e-14).accuracy(1e-4).observer(count)).unwrap().report;
    let [later, plain] = [1e-4, f64::INFINITY].map(|accuracy| {
        prepared.solve(Goal::new(&b).rtol(1e-14).accuracy(accuracy)).unwrap().report
    });
    assert_eq!((seen, first.inner_iterations), (plain.outer_iterations, plain.inner_iterations));
    assert!(first.tally.steps > plain.tally.steps && later.tally.steps == plain.tally.steps);
    assert!(later.converged() && later.error_estimate <= Some(1e-4));
}

#[test]
fn columns_after_the_time_limit_take_no_step() {
    let (a, b) = (held(30, 1.0, |_| 1.0), integers(900));
    let limit = Duration::from_millis(50);
    let slow = Goal::new(&b).time_limit(limit).observer(|_| {
        std::thread::sleep(limit);
        ControlFlow::Continue(())
    });
    let goals = std::iter::once(slow).chain((0..5).map(|_| Goal::new(&b).time_limit(limit)));
    for later in &Solver::new().prepare(&a).solve_each(goals.collect()).unwrap()[1..] {
        assert_eq!((later.report.status, later.report.tally.steps), (Status::TimeLimit, 0));
    }
}
