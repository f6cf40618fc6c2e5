//! Newton's method and the fixed-point iteration, when something happens on one rank alone.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use reliab_core::{At, Exposed, Level, Refreshable, Unreliable, phase};
use reliab_linalg::distributed::DistributedCsr;
use reliab_linalg::{Operator, Space, VectorOps, problems};
use reliab_precond::Identity;
use reliab_solvers::{Error, FixedPoint, Newton, Nonlinear, Status};

use super::launch::launch;
use super::support::*;

/// `F(x) = A x + x³ − 1`, so that `F(1) = A·1`.
struct Cubic<'a>(&'a DistributedCsr<f64>);

impl Nonlinear<f64> for Cubic<'_> {
    fn size(&self) -> usize {
        self.0.row_range().len()
    }

    fn evaluate<L: Level>(&self, x: &At<L, [f64]>, f: &mut At<L, [f64]>) {
        Operator::multiply(At::<L, _>::from_ref(self.0), x, f);
        (0..x.len()).for_each(|i| f[i] += x[i] * x[i] * x[i] - 1.0);
    }

    fn space(&self) -> Space {
        self.0.space()
    }
}

#[test]
fn newton_converges_through_faults_and_shares_the_failures_of_one_rank() {
    launch(&[4], |group| {
        let whole = problems::poisson(5).unwrap();
        let system = System::new(group, &whole, &[2, 0, 1, 2]);
        let f = Cubic(&system.a);
        let solve = |failure: Option<(usize, reliab_linalg::Error)>| {
            let mut calls = 0..;
            let precondition = |x: &[f64]| match &failure {
                Some((call, error)) if calls.next() == Some(*call) && group.rank() == 2 => {
                    Err(Error::from(error.clone()))
                }
                _ => Ok(Identity::new(x.len())),
            };
            Newton::new().solve_matrix_free(&f, precondition, &system.b)
        };
        for faults in ["flips:2", "messages:0.05"] {
            let solution = under(group, faults, 0, || solve(None)).unwrap();
            assert_alike(group, &solution.report);
            assert!(solution.report.converged() && solution.report.tally.faults_injected > 0);
            assert!(solution.x.iter().all(|x| (x - 1.0).abs() < 1e-6));
        }
        let pivot = reliab_linalg::Error::ZeroPivot { row: 60 };
        assert_eq!(
            solve(Some((0, pivot.clone()))).unwrap_err().to_string(),
            "zero pivot in row 61"
        );
        assert_eq!(solve(Some((1, pivot))).unwrap().report.status, Status::Breakdown);
        let other = reliab_linalg::Error::Parameter("on one rank".into());
        assert_eq!(solve(Some((1, other))).unwrap_err().to_string(), "on one rank");
    });
}

#[test]
fn a_sweep_that_fails_on_one_rank_is_dropped_by_all() {
    launch(&[3], |group| {
        let whole = problems::poisson(4).unwrap();
        let (system, calls) = (System::new(group, &whole, &[1, 2, 1]), AtomicUsize::new(0));
        let sweep =
            |_: &mut Exposed<'_, Identity>, r: &Unreliable<[f64]>, x: &mut Unreliable<[f64]>| {
                (0..=group.rank()).for_each(|_| phase::step(&mut *x));
                match (group.rank(), calls.fetch_add(1, Relaxed) % 5) {
                    (1, 1) => std::panic::resume_unwind(Box::new("on one rank")),
                    (2, 3) => x.fill(f64::NAN),
                    _ => x.axpy(1.0 / 6.0, r),
                }
            };
        let mut data = Refreshable::new(Identity::new(0));
        let solution = FixedPoint::new().solve(&system.a, &mut data, sweep, &system.b).unwrap();
        assert!(system.converged(&solution).tally.faults_detected > 0);
    });
}
