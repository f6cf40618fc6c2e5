//! The linear methods under faults, beside their baselines.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use reliab_core::Runtime;
use reliab_io::{AnyMatrix, AnyVector, read_matrix, read_vector};
use reliab_linalg::{Csr, Scalar, problems};
use reliab_precond::Identity;
use reliab_solvers::{Bicgstab, Cg, Method, Solver};

use crate::support::{assert_solves, residual, row_sums, shared_matrices, under, unpreconditioned};
use crate::{CG_FAMILY, GENERAL, Spoil};

const TOLERANT: [Method; 3] = [Method::FtCg, Method::SsCg, Method::Refinement];

/// Solves under `faults` with each seed, and checks that some struck.
fn survives<T: Scalar>(solver: &Solver, a: &Csr<T>, b: &[T], faults: &str, seeds: u64) {
    let mut struck = 0;
    for seed in 0..seeds {
        let solution = under(faults, seed, || solver.solve(a, b)).unwrap();
        assert_solves(a, b, &solution);
        struck += solution.report.tally.faults_injected;
    }
    assert!(struck > 0, "{solver:?} {faults}");
}

#[test]
fn the_tolerant_methods_survive_every_model() {
    let a = problems::poisson(8).unwrap();
    for method in TOLERANT {
        let solver = unpreconditioned().method(method).steps(8);
        for faults in
            ["flips:1", "transient:1", "arithmetic:0.05", "pattern:1010000000", "solves:011"]
        {
            survives(&solver, &a, &row_sums(&a), faults, 4);
        }
    }
}

#[test]
fn ss_cg_solves_the_large_laplacian() {
    let a = problems::poisson(30).unwrap();
    survives(&Solver::new().method(Method::SsCg), &a, &row_sums(&a), "flips:0.1", 3);
}

#[test]
fn one_huge_fault_sets_back_only_the_baselines() {
    let a = problems::poisson(8).unwrap();
    let b = row_sums(&a);
    for method in CG_FAMILY.into_iter().chain(GENERAL) {
        let solver = unpreconditioned().method(method).steps(5);
        let clean = solver.solve(&a, &b).unwrap().report.outer_iterations;
        let mut runtime = Runtime::new(0).with(Spoil { phase: 2, value: 1e100 });
        let solution = runtime.install(|| solver.outer(2 * clean + 1).solve(&a, &b)).unwrap();
        assert_eq!(solution.report.tally.faults_injected, 1);
        let solved = residual(&a, &solution.x, &b) <= 1e-8;
        assert_eq!(
            [solved, solution.report.converged()],
            [TOLERANT.contains(&method); 2],
            "{method}"
        );
    }
}

#[test]
fn without_faults_the_cycles_cost_cg_no_steps() {
    let a = problems::poisson(10).unwrap();
    let (b, m) = (row_sums(&a), Identity::new(a.rows()));
    let unbroken = Cg::new().steps(1000).solve(&a, &m, &b).unwrap().report;
    for method in CG_FAMILY {
        let report = unpreconditioned().method(method).steps(4).solve(&a, &b).unwrap().report;
        assert!(report.converged() && report.outer_iterations > 4);
        assert!(report.inner_iterations.abs_diff(unbroken.inner_iterations) <= 2, "{method}");
    }
}

#[test]
fn no_fault_reaches_the_reliable_forms() {
    let a = problems::poisson(5).unwrap();
    let (b, m) = (row_sums(&a), Identity::new(a.rows()));
    let solve = || [Cg::new().solve(&a, &m, &b), Bicgstab::new().solve(&a, &m, &b)];
    for solution in under("flips:100", 0, solve).map(Result::unwrap) {
        assert_solves(&a, &b, &solution);
        assert_eq!(solution.report.tally.unreliable_flops, 0);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// `A = G Gᵀ + σ I`, which is indefinite only if σ is negative.
    #[test]
    fn a_report_is_true_for_any_symmetric_matrix(
        g in prop::array::uniform6(prop::array::uniform4(-1.0..1.0_f64)),
        b in prop::array::uniform6(-1.0..1.0_f64),
        shift in prop::sample::select(&[1.0, 1e-4, 0.0, -0.5][..]),
        method in prop::sample::select([&CG_FAMILY[..], &GENERAL].concat()),
        faults in prop::sample::select(&["none", "flips:1", "flips:30", "arithmetic:0.2"][..]),
        seed in 0..1000_u64,
    ) {
        let entry = |i: usize, j: usize| {
            (0..4).map(|k| g[i][k] * g[j][k]).sum::<f64>() + if i == j { shift } else { 0.0 }
        };
        let rows: [[f64; 6]; 6] = std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j)));
        let a = Csr::from_dense(&rows).unwrap();
        let solver = unpreconditioned().method(method).outer(200);
        let solution = under(faults, seed, || solver.solve(&a, &b)).unwrap();
        let report = &solution.report;
        prop_assert!(solution.x.iter().all(|x| x.is_finite()) && report.relative_residual <= 1.0);
        prop_assert!(!report.converged() || residual(&a, &solution.x, &b) <= 1.01e-8);
        prop_assert!(report.status != reliab_solvers::Status::Indefinite || shift < 0.0);
        if shift > 0.0 && (faults == "none" || faults == "flips:1" && TOLERANT.contains(&method)) {
            prop_assert!(report.converged(), "{:?}", report);
        }
    }
}

#[test]
#[ignore = "needs the shared data"]
fn ft_cg_solves_real_matrices_under_flips() {
    let path = |name: &str| shared_matrices().join(format!("{name}.mtx.gz"));
    let solver = Solver::new().method(Method::FtCg);
    for name in ["bcsstk16", "1138_bus", "nasa4704", "mhd1280b"] {
        match read_matrix(path(name)).unwrap().matrix {
            AnyMatrix::Complex(a) => survives(&solver, &a, &row_sums(&a), "flips:1", 3),
            AnyMatrix::Real(a) => {
                survives(&solver, &a, &row_sums(&a), "flips:0.1", 3);
                if name == "nasa4704" {
                    let AnyVector::Real(b) = read_vector(path("nasa4704_b")).unwrap() else {
                        panic!("the right-hand side is real");
                    };
                    survives(&solver, &a, &b, "flips:0.1", 3);
                }
            }
        }
    }
}
