//! The solver with no options.

use reliab_io::{AnyMatrix, read_matrix, read_vector};
use reliab_linalg::problems::{convection_diffusion, poisson};
use reliab_linalg::{Csr, Scalar};
use reliab_solvers::{Goal, Precision, Preconditioner, Solver, Status, solve};

use crate::support::*;

/// A Helmholtz operator with waves in the box: indefinite, and too much for ILU(0).
fn helmholtz() -> Csr<f64> {
    poisson(12).unwrap().map(|i, j, value| if i == j { 3.7 } else { value }).unwrap()
}

#[test]
fn a_weak_preconditioner_is_replaced_and_the_report_says_why() {
    let a = helmholtz();
    let b = row_sums(&a);
    let solution = iterative().solve(&a, &b).unwrap();
    assert_solves(&a, &b, &solution);
    let [first, second, ..] = &solution.report.stages[..] else { panic!("{:?}", solution.report) };
    assert!(
        first.preconditioner == "ILU(0)"
            && second.reason.contains("slow")
            && second.first_iteration > 0,
        "{second:?}"
    );
    assert!(
        solution.report.residual_history.is_sorted_by(|before, after| *after <= 1.001 * before),
        "progress is kept"
    );
}

#[test]
fn faults_are_not_taken_for_a_weak_preconditioner() {
    let a = convection_diffusion(16).unwrap();
    let b = row_sums(&a);
    let clean = solve(&a, &b).unwrap().report.inner_iterations;
    let reports = Vec::from_iter(
        (0..10).map(|seed| under("flips:1", seed, || solve(&a, &b)).unwrap().report),
    );
    assert!(
        reports.iter().all(|report| report.converged() && report.stages.len() == 1),
        "{reports:?}"
    );
    assert!(reports.iter().any(|report| report.inner_iterations > 3 * clean / 2));
}

#[test]
fn a_prepared_solver_keeps_the_rung_that_it_reached() {
    let a = helmholtz();
    let mut prepared = Solver::new().prepare(&a);
    let first = prepared.solve(&row_sums(&a)).unwrap().report;
    let b = vec![1.0; a.rows()];
    let second = prepared.solve(&b).unwrap();
    assert_solves(&a, &b, &second);
    assert_eq!((second.report.setup_seconds, second.report.stages.len()), (0.0, 1));
    assert_eq!(second.report.stages[0].preconditioner, first.stages.last().unwrap().preconditioner);
}

#[test]
fn the_memory_budget_holds_the_ladder_back() {
    let a = helmholtz();
    let report =
        Solver::new().factor_bytes(1000).outer(20).solve(&a, &row_sums(&a)).unwrap().report;
    assert_eq!((report.stages.len(), report.outer_iterations > 10), (1, true), "{report:?}");
    let refused = Solver::new()
        .factor_bytes(1000)
        .preconditioner(Preconditioner::Lu)
        .solve(&a, &row_sums(&a));
    assert!(refused.unwrap_err().to_string().contains("budget"));
}

#[test]
fn scrambled_and_badly_scaled_rows_solve_with_each_strong_preconditioner() {
    let grid = convection_diffusion(7).unwrap();
    let scale = |i: usize| 10_f64.powi((i * 37 % 61) as i32 - 30);
    let entries = Vec::from_iter(
        grid.triplets()
            .map(|(i, j, value)| ((i * 100 + 3) % 343, j, value * scale(i) / scale(j).sqrt())),
    );
    let a = Csr::from_triplets(343, 343, &entries).unwrap();
    for preconditioner in [Preconditioner::Auto, Preconditioner::Ilut, Preconditioner::Lu] {
        assert_solves(
            &a,
            &row_sums(&a),
            &Solver::new().preconditioner(preconditioner).solve(&a, &row_sums(&a)).unwrap(),
        );
    }
}

#[test]
fn single_precision_gives_way_when_it_cannot_hold_the_matrix() {
    let size = 40_000;
    let entry = |i: usize, j: usize| {
        (i, j, if i == j && i % 2 == 1 { 1.0 + 2e-7 * (1.0 + i as f64 / size as f64) } else { 1.0 })
    };
    let a = Csr::from_triplets(
        size,
        size,
        &Vec::from_iter((0..size).flat_map(|i| [entry(i, i), entry(i, i ^ 1)])),
    )
    .unwrap();
    let b = a.product(&Vec::from_iter((0..size).map(|i| [1e5, 1.0 - 1e5][i % 2])));
    let solution = iterative().solve(&a, &b).unwrap();
    assert_solves(&a, &b, &solution);
    assert_eq!(
        Vec::from_iter(solution.report.stages.iter().map(|stage| stage.inner_precision)),
        [Precision::Single, Precision::Double]
    );
}

#[test]
fn a_long_strip_is_solved_in_few_steps() {
    // A long, thin grid: even rows, out of the cache, and ill-conditioned.
    let (size, width) = (30_000, 20);
    let mut entries = Vec::from_iter((0..size).map(|i| (i, i, 0.0)));
    for i in 0..size {
        for j in
            [i + 1, i + width].into_iter().filter(|&j| j < size && (j > i + 1 || j % width > 0))
        {
            entries.extend([(i, j, -1.0), (j, i, -1.0), (i, i, 1.0), (j, j, 1.0)]);
        }
    }
    entries.push((0, 0, 1.0));
    let (a, b) = (Csr::from_triplets(size, size, &entries).unwrap(), vec![1.0; size]);
    let solution = Solver::new().blocks(1).solve(&a, Goal::new(&b).rtol(1e-6)).unwrap();
    let stages = &solution.report.stages;
    assert!(residual(&a, &solution.x, &b) <= 1e-6, "{:?}", solution.report);
    assert_eq!(stages[0].preconditioner, "algebraic multigrid");
    assert!(solution.report.inner_iterations < 100, "{:?}", solution.report);
}

#[test]
fn an_inconsistent_system_ends_soon() {
    let grid = poisson(8).unwrap();
    let neumann = grid
        .map(|i, j, value| if i == j { (grid.row(i).0.len() - 1) as f64 } else { value })
        .unwrap();
    let b = Vec::from_iter((0..512).map(|i| (i % 3) as f64));
    let solution = solve(&neumann, &b).unwrap();
    assert!(
        matches!(solution.report.status, Status::Stagnated | Status::RankDeficient)
            && solution.report.outer_iterations < 100
    );
    assert!(residual(&neumann, &solution.x, &b) <= 1.0);
}

fn solved<T: Scalar>(a: &Csr<T>, name: &str) -> [bool; 2] {
    let own = shared_matrices().join(format!("{name}_b.mtx.gz"));
    let b = if own.exists() {
        read_vector(own).unwrap().into_complex().into_iter().map(T::narrow).collect()
    } else {
        row_sums(a)
    };
    ["none", "flips:0.1"].map(|faults| {
        let solution = under(faults, 0, || solve(a, &b)).unwrap();
        let is_small = residual(a, &solution.x, &b) <= 1e-8 || name.contains("_dcop_"); // by rounding
        assert!(!solution.report.converged() || is_small, "{name}");
        if ["Ill_Stokes", "wang4", "sherman5", "young1c"].contains(&name) {
            let (report, is_long) = (&solution.report, solution.report.inner_iterations > 50);
            let is_struck = report.tally.faults_injected > 0;
            assert!(report.converged() && (!is_long || is_struck == (faults != "none")), "{name}");
        }
        solution.report.converged()
    })
}

#[test]
#[ignore = "needs the shared data"]
fn the_real_matrices_solve_with_and_without_flips() {
    let index = std::fs::read_to_string(shared_matrices().join("INDEX.tsv")).unwrap();
    let names = Vec::from_iter(index.lines().skip(1).map(|line| line.split('\t').next().unwrap()));
    let unsolved = Vec::from_iter(names.iter().filter(|name| {
        [true; 2]
            != match read_matrix(shared_matrices().join(format!("{name}.mtx.gz"))).unwrap().matrix {
                AnyMatrix::Real(a) => solved(&a, name),
                AnyMatrix::Complex(a) => solved(&a, name),
            }
    }));
    assert!(names.len() == 30 && unsolved.len() <= 3, "{unsolved:?}");
}
