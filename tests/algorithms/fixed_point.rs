//! The guarded fixed-point iteration. Additive Schwarz is an example of the facade.

use std::sync::atomic::{AtomicUsize, Ordering};

use reliab_core::phase::{self, Sandbox};
use reliab_core::{Complex, Exposed, Refreshable, Unreliable};
use reliab_linalg::{Apply, Csr, Scalar, VectorOps, problems};
use reliab_precond::Jacobi;
use reliab_solvers::{FixedPoint, Goal, Solution, Status};

use crate::newton::Chain;
use crate::support::{a0, assert_near, assert_solves, dense, residual, row_sums, under};

/// `x += D⁻¹r`.
fn sweep<T: Scalar>(m: &mut Exposed<'_, Jacobi<T>>, r: &Unreliable<[T]>, x: &mut Unreliable<[T]>) {
    phase::step((&mut *m, &mut *x));
    let mut d = r.zeros_like();
    m.precondition(r, &mut d);
    x.axpy(T::one(), &d);
}

fn jacobi<'a, T: Scalar>(
    solver: FixedPoint,
    a: &Csr<T>,
    goal: impl Into<Goal<'a, T>>,
) -> Solution<T> {
    let mut m = Refreshable::new(Jacobi::new(a).unwrap());
    solver.solve(a, &mut m, sweep, goal).unwrap()
}

#[test]
fn only_the_guarded_iteration_survives_faults() {
    let a = problems::poisson(4).unwrap();
    let b = row_sums(&a);
    let solver = FixedPoint::new().outer(600);
    for (faults, seed) in [("flips:1", 0), ("flips:1", 1), ("solves:011", 0)] {
        let solution = under(faults, seed, || jacobi(solver, &a, &b));
        assert_solves(&a, &b, &solution);
        assert!(solution.report.tally.faults_detected > 0);
        let bare = under(faults, seed, || jacobi(solver.repeats(0), &a, &b));
        assert!(!bare.report.converged() && residual(&a, &bare.x, &b) > 1e-8);
    }
}

#[test]
fn a_map_that_raises_the_residual_on_its_way_still_converges() {
    let (a, b) = (dense([[1.0, 10.0], [0.0, 1.0]]), [0.0, 1.0]);
    let solution = jacobi(FixedPoint::new(), &a, &b);
    assert_near(&solution.x, &[-10.0, 1.0]);
    assert_eq!(solution.report.residual_history, [1.0, 1.0, 1.0, 10.0, 0.0]);
    let monotone = jacobi(FixedPoint::new().repeats(usize::MAX), &a, &b);
    assert_eq!(monotone.report.status, Status::Stagnated);
}

#[test]
fn a_divergent_map_ends_with_the_best_iterate() {
    let solution = jacobi(FixedPoint::new(), &dense([[1.0, 1e30], [1e30, 1.0]]), &[1.0; 2]);
    assert!(solution.report.status == Status::Stagnated && solution.x[..] == [0.0; 2]);
}

#[test]
fn trivial_extreme_and_complex_systems_are_solved() {
    let (solver, empty) = (FixedPoint::new(), Csr::from_diagonal(&[]).unwrap());
    for solution in [
        jacobi(solver, &a0(), &[0.0; 2]),
        jacobi(solver, &a0(), Goal::new(&[6.0, 8.0]).guess(&[1.0, 2.0])),
        jacobi(solver, &empty, &[]),
    ] {
        assert!(solution.report.converged() && solution.report.outer_iterations == 0);
    }
    assert_near(&jacobi(solver, &a0(), &[6e170, 8e170]).x, &[1e170, 2e170]);
    let c = Complex::<f32>::new;
    let a = dense([[c(0.0, 1.0), c(1.0, 0.0)], [c(0.0, 0.0), c(2.0, 0.0)]]);
    let solution = jacobi(solver, &a, &[c(0.0, 2.0), c(0.0, 2.0)]);
    assert_near(&solution.x, &[c(1.0, 0.0), c(0.0, 1.0)]);
}

#[test]
fn a_sweep_that_hangs_or_gives_nan_is_run_again() {
    let (calls, b) = (AtomicUsize::new(0), [6.0, 8.0]);
    let mut m = Refreshable::new(Jacobi::new(&a0()).unwrap());
    let solver = FixedPoint::new().limits(Sandbox::new().budget(10));
    let solution = solver.solve(
        &a0(),
        &mut m,
        |m, r, x| match calls.fetch_add(1, Ordering::Relaxed) % 3 {
            0 => loop {
                sweep(m, r, x);
            },
            1 => x.fill(f64::NAN),
            _ => sweep(m, r, x),
        },
        &b,
    );
    assert_solves(&a0(), &b, &solution.unwrap());
}

#[test]
fn a_picard_iteration_solves_a_nonlinear_system_under_flips() {
    let (x, b) = Chain(20).case::<f64>(0.2);
    let mut m = Refreshable::new(Jacobi::new(&Csr::from_diagonal(&[3.5; 20]).unwrap()).unwrap());
    let goal = Goal::new(&b).rtol(1e-11);
    let solve = || FixedPoint::new().solve_nonlinear(&Chain(20), &mut m, sweep, goal);
    let solution = under("flips:1", 0, solve).unwrap();
    assert!(solution.report.converged() && solution.report.tally.faults_injected > 0);
    assert_near(&solution.x, &x);
}
