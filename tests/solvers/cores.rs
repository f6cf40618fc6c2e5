//! Solves on a machine with a defective core. They need two cores.

use std::ops::ControlFlow;

use reliab_core::Refreshable;
use reliab_core::cores::{self, Avoidance};
use reliab_linalg::distributed::Group;
use reliab_linalg::{MatrixFree, problems};
use reliab_precond::Identity;
use reliab_solvers::{Cause, FtGmres, Goal, Solver};

use crate::ranks::support::distribute;
use crate::support::{assert_solves, residual, row_sums, under};

/// Leaves this thread two cores, for as long as the first result lives.
fn two_cores() -> Option<(Avoidance, [usize; 2])> {
    let home = cores::current()?;
    let (other, mut rest) = (cores::after(home)?, Avoidance::default());
    while let Some(third) = cores::after(other).filter(|&third| third != home) {
        assert!(rest.add(third));
    }
    Some((rest, [home, other]))
}

/// Of `runs` solves that meet a defective core: the right answers, the wrong ones, and the reports that
/// name it. Half begin on it, and half are moved to it after an outer iteration.
fn outcomes(runs: usize) -> [usize; 3] {
    let a = problems::convection_diffusion(8).unwrap();
    let mut counts = [0; 3];
    for run in 0..runs {
        let b = Vec::from_iter((0..a.rows()).map(|i| ((i * (run + 1) + run) as f64).cos()));
        let struck = (0..100).find_map(|_| {
            let home = cores::current().unwrap();
            let bad = if run % 2 == 0 { home } else { cores::after(home).unwrap() };
            let goal = Goal::new(&b).observer(|progress| {
                if progress.outer_iterations == 1 && bad != home {
                    Avoidance::default().add(home);
                }
                ControlFlow::Continue(())
            });
            let solve = || Solver::new().steps(3).solve(&a, goal);
            let solution = under(&format!("core:{bad}"), 0, solve).unwrap();
            (solution.report.tally.faults_injected > 0).then_some((bad, solution))
        });
        let (bad, solution) = struck.unwrap();
        let report = &solution.report;
        assert!(report.suspect_cores.iter().all(|&core| core == bad), "{report:?}");
        if report.converged() {
            counts[usize::from(residual(&a, &solution.x, &b) > 1.001e-8)] += 1;
        }
        let name = format!("core {bad} computes wrongly");
        counts[2] += usize::from(report.warnings.iter().any(|it| it.contains(&name)));
    }
    counts
}

#[test]
fn a_solve_leaves_a_defective_core_and_its_unprotected_twin_fails() {
    let Some(_two) = two_cores() else { return };
    let [right, wrong, named] = outcomes(10);
    assert!(right == 10 && wrong == 0 && named > 0, "{right} {wrong} {named}");

    let (a, bad) = (problems::poisson(4).unwrap(), cores::current());
    let twin = || Solver::new().protect(false).solve(&a, &row_sums(&a)).unwrap();
    let twin = cores::on(bad, || under(&format!("core:{}", bad.unwrap()), 0, twin));
    assert!(residual(&a, &twin.x, &row_sums(&a)) > 1e-6);
}

#[test]
#[ignore = "makes 1,000 solves"]
fn a_thousand_solves_with_one_defective_core_of_two() {
    let Some(_two) = two_cores() else { return };
    let [right, wrong, named] = outcomes(1000);
    println!("{right} right, {wrong} wrong, and {named} that name the core");
    assert!(right >= 990 && wrong == 0);
}

#[test]
fn a_solve_with_only_a_defective_core_says_so() {
    let (a, Some(bad)) = (problems::poisson(4).unwrap(), cores::current()) else { return };
    let solve = || under(&format!("core:{bad}"), 0, || Solver::new().solve(&a, &row_sums(&a)));
    let report = cores::on(Some(bad), solve).unwrap().report;
    assert_eq!((report.cause, report.suspect_cores), (Some(Cause::Faults), vec![bad]));
}

/// The defect is in the product alone, so the solver sees a sound system with another matrix.
#[test]
fn an_answer_that_only_one_core_accepts_is_refused() {
    // A new thread has no earlier move to pay for.
    let solve = |protect: bool| {
        let (_two, [bad, good]) = two_cores()?;
        let a = problems::poisson(4).unwrap();
        let product = |x: &[f64], y: &mut [f64]| {
            for (i, y) in y.iter_mut().enumerate() {
                *y = a.row_entries(i).map(|(j, value)| value * x[j]).sum();
            }
            if cores::current() == Some(bad) {
                y[0] *= 1.01;
            }
        };
        let operator = &mut Refreshable::new(MatrixFree::new("a test", a.rows(), product));
        let (b, m) = (row_sums(&a), &mut Refreshable::new(Identity::new(a.rows())));
        let solution = FtGmres::new().solve(operator, m, Goal::new(&b).protect(protect)).unwrap();
        let report = solution.report;
        let is_wrong = report.converged() && residual(&a, &solution.x, &b) > 1e-6;
        let both_are_named = [bad, good].iter().all(|core| report.suspect_cores.contains(core));
        Some((is_wrong, both_are_named && report.cause == Some(Cause::Faults)))
    };
    let on_new_thread = |protect| std::thread::spawn(move || solve(protect)).join().unwrap();
    let ends = [true, false].map(|on| Vec::from_iter((0..10).filter_map(|_| on_new_thread(on))));
    if !ends[0].is_empty() {
        assert!(ends[0].iter().all(|end| !end.0) && ends[0].iter().any(|end| end.1), "{ends:?}");
        assert!(ends[1].iter().any(|end| end.0), "{ends:?}");
    }
}

#[test]
fn all_ranks_learn_of_one_ranks_defective_core() {
    let Some(_two) = two_cores() else { return };
    let whole = problems::poisson(6).unwrap();
    let b = row_sums(&whole);
    let is_named = (0..100).any(|_| {
        let ends = Group::on_threads(2, |group| {
            let a = distribute(&group, &whole, &[1, 1]);
            let (rows, core) = (a.row_range(), cores::current().unwrap());
            let faults = if group.rank() == 1 { format!("core:{core}") } else { "none".into() };
            under(&faults, 0, || Solver::new().prepare_owned(a).solve(&b[rows])).unwrap()
        });
        let mut solution = ends[0].clone();
        solution.x = ends.iter().flat_map(|end| end.x.iter().copied()).collect();
        assert_eq!(ends[0].report.warnings, ends[1].report.warnings);
        let is_named = solution.report.warnings.iter().any(|it| it.contains("on rank 1, core"));
        if is_named || solution.report.converged() {
            assert_solves(&whole, &b, &solution);
        }
        is_named
    });
    assert!(is_named);
}
