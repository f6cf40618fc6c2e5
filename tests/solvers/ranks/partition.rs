//! Rows that are given in a bad order are shared anew, and the user sees only their own numbers.

use std::ops::ControlFlow;
use std::time::Duration;

use reliab_linalg::distributed::Group;
use reliab_linalg::{Csr, Error, interruptible};
use reliab_precond::{Amg, Matching, Partition, Subdomain};
use reliab_solvers::{Goal, Method, Precision, Preconditioner, Report, Solver, Status};

use super::launch::launch;
use super::support::*;
use crate::meshes::{graph, renumbered, rough_rhs, shuffle, square, truss};

fn shuffled(a: &Csr<f64>) -> Csr<f64> {
    let numbers = shuffle(a.rows(), 1);
    renumbered(a, &numbers, &numbers)
}

fn is_moved(report: &Report) -> bool {
    report.stages[0].preconditioner.ends_with("on a partition of the graph")
}

#[test]
fn a_shuffled_mesh_takes_the_steps_and_the_messages_of_an_ordered_one() {
    let ordered = square(160, 1.0, |_, _| 1.0);
    let [few, many] = [ordered.clone(), shuffled(&ordered)].map(|whole| {
        let ranks = Group::on_threads(8, |group| {
            let system = System::new(&group, &whole, &[1; 8]).with_rhs(rough_rhs(&whole));
            let solver = Solver::new().preconditioner(Preconditioner::Amg);
            let report = system.converged(&solver.solve(&system.a, &system.b).unwrap());
            // Many cheap steps, so that moving b and x hardly counts.
            let solver = Solver::new().preconditioner(Preconditioner::Jacobi).method(Method::Cg);
            let mut prepared = solver.prepare(&system.a);
            system.converged(&prepared.solve(&system.b).unwrap());
            let before = group.traffic();
            let steps = prepared
                .solve(Goal::new(&system.b).accuracy(f64::INFINITY))
                .unwrap()
                .report
                .inner_iterations;
            (report, group.traffic().since(before).bytes / steps as u64)
        });
        (ranks[0].0.clone(), ranks.iter().map(|rank| rank.1).max().unwrap())
    });
    assert!(!is_moved(&few.0) && is_moved(&many.0));
    assert!(2 * many.0.inner_iterations <= 3 * few.0.inner_iterations, "{few:?} {many:?}");
    assert!(2 * many.1 < 3 * few.1, "{} and {} bytes a step", few.1, many.1);
}

#[test]
fn a_gathered_matrix_has_the_users_numbers_whatever_the_partition() {
    let whole = shuffled(&square(40, 1.0, |[i, j], _| 1.0 + (i + 2 * j) as f64));
    let gathered = Group::on_threads(3, |group| {
        let given = System::new(&group, &whole, &[1; 3]).a;
        let partition = Partition::better(given.share(), &Amg::new()).unwrap().unwrap();
        let moved = partition.matrix(given.share()).unwrap();
        Vec::from_iter(Subdomain::gathered(moved.share()).unwrap().matrix().triplets())
    });
    assert!(gathered[0].iter().copied().eq(whole.triplets()));
    assert!(gathered[1..].iter().all(Vec::is_empty));
}

#[test]
fn blocks_and_near_null_vectors_move_with_their_rows() {
    let (ordered, motions) = truss(301, 11);
    let numbers = shuffle(ordered.rows(), 2);
    let whole = renumbered(&ordered, &numbers, &numbers);
    let motions = motions.map(|old| {
        let mut new = old.clone();
        numbers.iter().zip(old).for_each(|(&i, entry)| new[i] = entry);
        new
    });
    let [one, three] = [&[1][..], &[1; 3]].map(|split| {
        let solve = |group: &Group, _, _: &[f64]| {
            let system = System::new(group, &whole, split).with_rhs(rough_rhs(&whole));
            let amg = Amg::new().near_null_space(motions.iter().map(|v| &v[system.a.row_range()]));
            let solver = Solver::new().preconditioner(Preconditioner::Amg).amg(amg);
            let solver = solver.inner_precision(Precision::Double);
            system.converged(&solver.solve(&system.a, &system.b).unwrap())
        };
        on_ranks(&whole, split, solve).remove(0)
    });
    assert!(
        is_moved(&three) && 2 * three.inner_iterations <= 3 * one.inner_iterations,
        "{three:?}"
    );
}

#[test]
fn iterates_new_values_and_errors_have_the_users_numbers() {
    launch(&[3], |group| {
        let whole = shuffled(&square(50, 1.0, |_, _| 1.0));
        let system = System::new(group, &whole, &[3, 0, 4]).with_rhs(rough_rhs(&whole));
        let (mut prepared, mut last) = (Solver::new().steps(5).prepare(&system.a), Vec::new());
        let mut goal = Goal::new(&system.b);
        if group.rank() == 2 {
            goal = goal.observer_with_x(|_, x| {
                last = x.to_vec();
                ControlFlow::Continue(())
            });
        }
        let solution = prepared.solve(goal).unwrap();
        assert!(is_moved(&system.converged(&solution)) && last.is_empty() == (group.rank() != 2));
        assert!(last.iter().zip(&solution.x[..]).all(|(seen, x)| (seen - x).abs() < 1e-3));

        let stiffer = whole.map(|i, j, value| value + f64::from(i == j)).unwrap();
        let second = System::new(group, &stiffer, &[3, 0, 4]).with_rhs(rough_rhs(&stiffer));
        prepared.set_matrix(second.a.clone()).unwrap();
        second.converged(&prepared.solve(&second.b).unwrap());

        let hollow =
            whole.map(|i, j, value| if (i, j) == (777, 777) { 0.0 } else { value }).unwrap();
        let third = System::new(group, &hollow, &[3, 0, 4]);
        for preconditioner in [Preconditioner::Jacobi, Preconditioner::Amg] {
            let refused = Solver::new().preconditioner(preconditioner).solve(&third.a, &third.b);
            assert!(refused.unwrap_err().to_string().contains("row 778"));
        }
    });
}

#[test]
fn islands_and_hubs_do_not_hinder_it_and_a_random_graph_stays_where_it_is() {
    let (size, mesh) = (6400, square(80, 1.0, |_, _| 1.0));
    let edges = || mesh.triplets().filter(|(i, j, _)| i < j).map(|(i, j, _)| (i, j, 1.0));
    let islands = graph(size, edges().filter(|edge| edge.1 < 5000), |_| 0.1);
    let hub = graph(size, edges().chain((1..size).step_by(9).map(|j| (0, j, 0.01))), |_| 0.1);
    let far = shuffle(size, 1);
    let links = (0..size).flat_map(|i| [(i + 1) % size, far[i], far[far[i]]].map(|j| (i, j, 1.0)));
    for (a, moves) in [(islands, true), (hub, true), (graph(size, links, |_| 0.1), false)] {
        let a = shuffled(&a);
        let solutions = on_ranks(&a, &[1; 4], |_, a, b| Solver::new().solve(&a, b).unwrap());
        assert_eq!(is_moved(&converged(&a, &solutions)), moves);
    }
}

#[test]
fn a_stop_on_one_rank_ends_the_partitioning_and_the_matching_on_all() {
    let mesh = square(30, 1.0, |_, _| 1.0);
    let whole = renumbered(&mesh, &shuffle(900, 1), &shuffle(900, 2));
    watched(move || {
        on_ranks(&whole, &[1; 3], |group, a, _| {
            let partition = || Partition::better(a.share(), &Amg::new()).map(drop);
            let matching = || Matching::new(a.share()).map(drop);
            for work in [&partition as &dyn Fn() -> Result<(), Error>, &matching] {
                let stops = (1..).take_while(|&last| {
                    let mut polls = 1..;
                    let mut stop = || group.rank() == 1 && polls.next() == Some(last);
                    let result = interruptible(&mut stop, work);
                    assert_eq!(group.space().alike(result.is_ok()), 3);
                    result.is_err_and(|error| error.to_string() == Error::Interrupted.to_string())
                });
                assert!(stops.take(40).count() > 5);
            }
        });
    });
}

#[test]
fn a_solve_that_runs_out_of_time_while_partitioning_leaves_that_to_the_next() {
    launch(&[3], |group| {
        let whole = shuffled(&square(50, 1.0, |_, _| 1.0));
        let system = System::new(group, &whole, &[1; 3]).with_rhs(rough_rhs(&whole));
        let mut prepared = Solver::new().prepare(&system.a);
        let cut = prepared.solve(Goal::new(&system.b).time_limit(Duration::ZERO)).unwrap();
        assert_eq!((cut.report.status, cut.report.stages.len()), (Status::TimeLimit, 0));
        assert!(is_moved(&system.converged(&prepared.solve(&system.b).unwrap())));
    });
}
