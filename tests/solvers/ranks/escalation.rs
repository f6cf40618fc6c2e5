//! The ranks escalate together, whichever of them has the cause.

use reliab_linalg::{Csr, problems};
use reliab_solvers::{Method, Precision, Preconditioner, Solver, solve};

use super::launch::launch;
use super::support::*;

#[test]
fn slow_progress_moves_ranks_of_very_different_sizes_at_once() {
    launch(&[3], |group| {
        let grid = problems::poisson(12).unwrap();
        let helmholtz = grid.map(|i, j, value| if i == j { 3.7 } else { value }).unwrap();
        let system = System::new(group, &helmholtz, &[12, 0, 1]);
        let mut prepared = Solver::new().prepare(&system.a);
        let report = system.converged(&prepared.solve(&system.b).unwrap());
        let [first, .., last] = &report.stages[..] else { panic!("{report:?}") };
        assert_eq!((&*first.preconditioner, first.blocks), ("ILU(0) under block Jacobi", 2));
        assert!(last.preconditioner.contains("Schwarz") && last.first_iteration > 0, "{last:?}");

        let again = system.converged(&prepared.solve(&system.b).unwrap());
        assert_eq!(
            (again.setup_seconds, &again.stages[0].preconditioner),
            (0.0, &last.preconditioner)
        );

        // A rank with no room for factors holds back all.
        let bytes = if group.rank() == 2 { 1000 } else { 1 << 30 };
        let solution =
            Solver::new().factor_bytes(bytes).outer(20).solve(&system.a, &system.b).unwrap();
        system.residual(&solution);
        assert_eq!(solution.report.stages.len(), 1);
    });
}

#[test]
fn a_zero_pivot_on_one_rank_is_an_error_on_all_or_a_step_up() {
    launch(&[3], |group| {
        let grid = problems::convection_diffusion(6).unwrap();
        let whole = grid.map(|i, j, value| if (i, j) == (144, 144) { 0.0 } else { value }).unwrap();
        let system = System::new(group, &whole, &[1; 3]);
        for preconditioner in [Preconditioner::Ilu0, Preconditioner::Jacobi] {
            let refused = Solver::new().preconditioner(preconditioner).solve(&system.a, &system.b);
            assert_eq!(refused.unwrap_err().to_string(), "zero pivot in row 145");
        }
        let report = system.converged(&solve(&system.a, &system.b).unwrap());
        assert!(report.stages[0].reason.contains("zero pivot in row 145"), "{report:?}");
    });
}

#[test]
fn single_precision_is_taken_and_given_up_by_all_for_the_sake_of_one_rank() {
    launch(&[3], |group| {
        // Only the first rank's share outgrows the cache, and only the last's is too much for f32.
        let (size, easy) = (40_000, 36_000);
        let entry = |i: usize, j: usize| match i == j && i % 2 == 1 {
            true if i < easy => (i, j, 2.0),
            true => (i, j, 1.0 + 2e-7 * (1.0 + (i - easy) as f64 / (size - easy) as f64)),
            false => (i, j, 1.0),
        };
        let entries = Vec::from_iter((0..size).flat_map(|i| [entry(i, i), entry(i, i ^ 1)]));
        let whole = Csr::from_triplets(size, size, &entries).unwrap();
        let x = (0..size).map(|i| if i < easy { 0.0 } else { [1e5, 1.0 - 1e5][i % 2] });
        let system = System::new(group, &whole, &[8, 1, 1])
            .with_rhs(whole.product(&Vec::from_iter(x)).to_vec());
        let report = system.converged(&solve(&system.a, &system.b).unwrap());
        let precisions = Vec::from_iter(report.stages.iter().map(|stage| stage.inner_precision));
        assert_eq!(precisions, [Precision::Single, Precision::Double]);
    });
}

#[test]
fn single_precision_scales_uneven_entries_beyond_its_range() {
    launch(&[3], |group| {
        let grid = problems::convection_diffusion(6).unwrap();
        let whole = grid.map(|_, j, value| value * 1e60 * 100_f64.powi(j as i32 / 72)).unwrap();
        let system = System::new(group, &whole, &[2, 1, 2]).with_rhs(row_sums(&grid));
        let solver =
            Solver::new().inner_precision(Precision::Single).preconditioner(Preconditioner::Lu);
        let report = system.converged(&solver.solve(&system.a, &system.b).unwrap());
        assert_eq!(report.stages[0].inner_precision, Precision::Single);
    });
}

#[test]
fn options_that_differ_or_cannot_work_are_refused_by_all() {
    launch(&[2], |group| {
        let whole = problems::poisson(3).unwrap();
        let system = System::new(group, &whole, &[1, 1]);
        for (solver, cause) in [
            (Solver::new().steps(5 + group.rank()), "the same options"),
            (Solver::new().blocks(group.rank()), "blocks must be at least 1"),
            (Solver::new().method(Method::FtCg).overlap(1), "symmetric preconditioner"),
        ] {
            assert!(solver.solve(&system.a, &system.b).unwrap_err().to_string().contains(cause));
        }
    });
}
