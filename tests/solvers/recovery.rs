//! The rank test, the recovery strategies, the repairs and the guard on the first inner solve.

use reliab_linalg::{Csr, problems};
use reliab_solvers::{Fgmres, FtGmres, Goal, Recovery, Repair, Status};

use crate::support::*;

const E1: [f64; 3] = [1.0, 0.0, 0.0];

/// The paper's unlucky pair: M = A, and from then on M = A⁻¹. It makes H singular for a cyclic shift.
fn unlucky(call: usize, a: &Csr<f64>, q: &[f64], z: &mut [f64]) {
    if call == 0 { z.copy_from_slice(&a.product(q)) } else { exactly(a, q, z) }
}

fn unguarded(strategies: &[Recovery]) -> FtGmres {
    FtGmres::new().as_published().guard_first_solve(false).recovery(strategies)
}

#[test]
fn the_unlucky_pair_ends_fgmres() {
    let (a, mut calls) = (cyclic_shift(3), 0..);
    let solution =
        Fgmres::new().solve(&a, |q, z| unlucky(calls.next().unwrap(), &a, q, z), &E1).unwrap();
    assert_eq!(
        (solution.report.status, solution.report.outer_iterations),
        (Status::RankDeficient, 1)
    );
}

#[test]
fn a_random_direction_recovers_from_the_unlucky_pair() {
    let a = cyclic_shift(3);
    assert_eq!(
        with_guest(unguarded(&[Recovery::Retry]), &a, &E1, unlucky).0.report.status,
        Status::RankDeficient
    );
    assert_solves(&a, &E1, &with_guest(unguarded(&[Recovery::Random]), &a, &E1, unlucky).0);
    assert_solves(&a, &E1, &with_guest(FtGmres::new(), &a, &E1, unlucky).0);
}

/// A plain step, then nothing, then exact solves.
fn fails_once(call: usize, a: &Csr<f64>, q: &[f64], z: &mut [f64]) {
    match call {
        0 => z.copy_from_slice(q),
        1 => z.fill(0.0),
        _ => exactly(a, q, z),
    }
}

#[test]
fn a_retry_recovers_from_a_passing_fault() {
    let a = Csr::from_diagonal(&[1.0, 2.0, 3.0]).unwrap();
    let (solution, calls) = with_guest(unguarded(&[Recovery::Retry]), &a, &[1.0; 3], fails_once);
    assert_solves(&a, &[1.0; 3], &solution);
    assert_eq!((calls, solution.report.outer_iterations), (3, 2));
}

#[test]
fn stopping_returns_the_last_good_iterate() {
    let (solution, _) = with_guest(
        unguarded(&[]),
        &Csr::from_diagonal(&[1.0, 2.0, 3.0]).unwrap(),
        &[1.0; 3],
        fails_once,
    );
    assert_eq!(solution.report.status, Status::RankDeficient);
    assert_near(&solution.x, &[3.0 / 7.0; 3]);
}

#[test]
fn the_first_solve_is_retried_and_then_replaced_by_the_identity() {
    let a = Csr::from_diagonal(&[1.0, 2.0, 3.0]).unwrap();
    let harmful = |_, _: &Csr<f64>, _: &[f64], z: &mut [f64]| z.copy_from_slice(&[2.0, -1.0, 0.0]);
    for solver in [FtGmres::new().outer(1), FtGmres::new().outer(1).as_published()] {
        let (guarded, calls) = with_guest(solver.clone(), &a, &[1.0; 3], harmful);
        assert_eq!(calls, 2);
        assert_near(&guarded.x, &[3.0 / 7.0; 3]);
        let (unguarded, calls) =
            with_guest(solver.guard_first_solve(false), &a, &[1.0; 3], harmful);
        assert!(calls == 1 && unguarded.report.relative_residual > 0.999);
    }
}

#[test]
fn every_repair_saves_results_that_always_hold_a_nan() {
    let a = problems::poisson(4).unwrap();
    let b = row_sums(&a);
    for repair in [Repair::Random, Repair::Window(2), Repair::Graph] {
        let (solution, calls) =
            with_guest(FtGmres::new().repair(repair), &a, &b, |call, a, q, z| {
                exactly(a, q, z);
                z[call * 7 % 64] = [f64::NAN, f64::INFINITY][call % 2];
            });
        assert_solves(&a, &b, &solution);
        assert!(solution.report.tally.faults_detected >= calls as u64);
    }
}

#[test]
fn a_huge_finite_result_is_scaled() {
    let a = a0().map(|_, _, value| value * 1e20).unwrap();
    let (solution, calls) = with_guest(FtGmres::new(), &a, &[6.0, 8.0], |_, _, q, z| {
        exactly(&a0(), q, z);
        z.iter_mut().for_each(|entry| *entry *= 1e300);
    });
    assert_solves(&a, &[6.0, 8.0], &solution);
    assert_eq!(calls, 1);
}

#[test]
fn a_panic_is_a_failed_inner_solve() {
    let (solution, _) = with_guest(FtGmres::new(), &a0(), &[6.0, 8.0], |call, a, q, z| {
        assert!(call > 0, "the guest fails");
        exactly(a, q, z);
    });
    assert_solves(&a0(), &[6.0, 8.0], &solution);
    assert!(solution.report.tally.faults_detected > 0);
}

#[test]
fn an_invariant_subspace_is_named_when_rounding_allows_no_more() {
    let (a, b) = (Csr::from_diagonal(&[49.0]).unwrap(), [1.0]);
    assert_eq!(
        unpreconditioned().solve(&a, Goal::new(&b).rtol(1e-30)).unwrap().report.status,
        Status::InvariantSubspace
    );
}
