//! "Converged" is never wrong, whatever the inner solver does.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use reliab_linalg::Csr;
use reliab_solvers::{FtGmres, Goal, Solution, solve};

use crate::support::*;
use reliab_core::{At, Level, Reliable};
use reliab_linalg::Sliced;
use reliab_solvers::Certifier;

/// Some are singular, some badly scaled.
fn systems() -> impl Strategy<Value = (Csr<f64>, Vec<f64>)> {
    (1..8_usize).prop_flat_map(|n| {
        let entry = prop_oneof![3 => Just(0.0), 6 => -4.0..4.0, 2 => Just(1.0), 1 => (-12..12).prop_map(|e| 10_f64.powi(e))];
        let a = prop::collection::vec(prop::collection::vec(entry, n), n).prop_map(|rows| Csr::from_dense(&rows).unwrap());
        (a, prop::collection::vec(0.5..2.0, n))
    })
}

/// Rounding in the test's own residual may reach ε‖|A||x|‖, which is allowed for.
fn is_honest(a: &Csr<f64>, b: &[f64], rtol: f64, solution: &Solution<f64>) -> bool {
    let rounding = 8.0
        * f64::EPSILON
        * a.triplets().map(|(_, j, value)| (value * solution.x[j]).abs()).sum::<f64>();
    let residual = residual(a, &solution.x, b);
    solution.x.iter().all(|x| x.is_finite())
        && (solution.report.relative_residual <= 1.0
            || solution.report.error_estimate.is_some_and(|it| it < 1e-4))
        && (!solution.report.converged() || residual <= rtol)
        && (residual - solution.report.relative_residual).abs() <= rounding + 1e-14
}

proptest! {
    #![proptest_config(Config { cases: 1000, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Config::default() })]

    #[test]
    fn whatever_the_inner_solver_returns(
        (a, b) in systems(),
        garbage in prop::collection::vec(prop_oneof![prop::num::f64::ANY, -2.0..2.0], 1..40),
        moods in prop::collection::vec(0..5_u8, 1..6),
        rtol in prop_oneof![Just(1e-3), Just(1e-8), Just(1e-12)],
        as_published: bool,
    ) {
        let solver = if as_published { FtGmres::new().as_published() } else { FtGmres::new() };
        let (solution, _) = with_guest(solver.outer(40), &a, Goal::new(&b).rtol(rtol), |call, a, q, z| {
            let junk = |i: usize| garbage[(call * 3 + i) % garbage.len()];
            match moods[call % moods.len()] {
                0 => z.fill(0.0),
                1 => z.fill(junk(0)),
                2 => z.iter_mut().enumerate().for_each(|(i, entry)| *entry = junk(i)),
                mood => {
                    exactly(a, q, z);
                    z[0] += if mood == 3 { junk(0) } else { 0.0 };
                }
            }
        });
        prop_assert!(is_honest(&a, &b, rtol, &solution), "{solution:?}");
    }

    #[test]
    fn whatever_the_matrix_and_the_faults((a, b) in systems(), seed: u64, faults in prop_oneof![Just("none"), Just("flips:2")]) {
        let solution = under(faults, seed, || solve(&a, Goal::new(&b).rtol(1e-8))).unwrap();
        prop_assert!(is_honest(&a, &b, 1e-8, &solution), "{solution:?}");
    }
}

/// The identity, whose precise residual overflows.
#[derive(reliab_core::Failable)]
struct Overflowing;

impl reliab_linalg::Operator<f64> for Overflowing {
    fn dimensions<L: Level>(_: &At<L, Self>) -> (usize, usize) {
        (2, 2)
    }

    fn multiply<L: Level>(_: &At<L, Self>, x: &At<L, [f64]>, y: &mut At<L, [f64]>) {
        y.copy_from(x);
    }

    fn precise_residual(&self, _: &[f64], _: &[f64], r: &mut [f64]) -> bool {
        r.fill(f64::INFINITY);
        true
    }
}

#[test]
fn a_precise_residual_that_overflows_certifies_nothing() {
    let a = Reliable::new(Overflowing);
    let mut certifier = Certifier::new(&a, &[1.0, 2.0]).unwrap();
    certifier.x_mut().copy_from_slice(&[1.0, 2.0]);
    assert!(certifier.certify(&a).is_infinite() && !certifier.converged());
}

#[test]
fn a_sliced_matrix_does_not_certify_by_cancellation() {
    let a = dense([[1.0, 1.0, -1.0], [0.0, 1.0, -1.0], [0.0, 0.0, 0.0]]);
    let (b, x) = ([1.0, 0.0, 0.0], [2.0, 1e17, 1e17]);
    let a = Reliable::new(Sliced::new(&a).unwrap());
    let mut r = [0.0; 3];
    assert!(reliab_linalg::Operator::precise_residual(&*a, &x, &b, &mut r));
    assert_eq!(r, [-1.0, 0.0, 0.0]);
}
