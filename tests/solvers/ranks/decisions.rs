//! What happens on one rank alone must move all ranks the same way.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use reliab_core::{Exposed, Refreshable, Unreliable, phase};
use reliab_linalg::distributed::DistributedCsr;
use reliab_linalg::problems;
use reliab_precond::Identity;
use reliab_solvers::inner::{InnerGmres, InnerSolver, Request};
use reliab_solvers::{Error, FtGmres, Gmres, Goal, Refinement, Status};

use super::support::*;

type Matrix = DistributedCsr<f64>;

#[derive(Clone, Copy, PartialEq)]
enum Mischief {
    None,
    Panic,
    OverBudget,
    ReturnAtOnce,
    ExtraSum,
    NoMemory,
}

/// GMRES, but for every other solve.
struct Unruly(Mischief, AtomicUsize);

impl InnerSolver<f64, Matrix, Identity> for Unruly {
    type Scratch = <InnerGmres as InnerSolver<f64, Matrix, Identity>>::Scratch;

    fn scratch(&self, rows: usize, steps: usize) -> Result<Self::Scratch, Error> {
        if self.0 == Mischief::NoMemory {
            reliab_core::Vector::<u8>::try_zeros(1 << 60)?;
        }
        InnerSolver::<f64, Matrix, Identity>::scratch(&InnerGmres, rows, steps)
    }

    fn solve(
        &self,
        operators: (&mut Exposed<'_, Matrix>, &mut Exposed<'_, Identity>),
        q: &Unreliable<[f64]>,
        z: &mut Unreliable<[f64]>,
        request: &Request<'_>,
        scratch: &mut Self::Scratch,
    ) -> Unreliable<f64> {
        match self.0 {
            _ if self.1.fetch_add(1, Relaxed) % 2 == 1 => {}
            Mischief::Panic => std::panic::resume_unwind(Box::new("on one rank")),
            Mischief::OverBudget => (0..5).for_each(|_| phase::step(&mut *z)),
            Mischief::ReturnAtOnce => return Unreliable::new(0.0),
            Mischief::ExtraSum => z[0] = request.space.dots([q, q], q)[0],
            Mischief::None | Mischief::NoMemory => {}
        }
        InnerGmres.solve(operators, q, z, request, scratch)
    }
}

fn operands(a: Matrix) -> (Refreshable<Matrix>, Refreshable<Identity>) {
    let m = Identity::new(a.row_range().len());
    (Refreshable::new(a), Refreshable::new(m))
}

fn unruly(mischief: Mischief, here: bool) -> Unruly {
    Unruly(if here { mischief } else { Mischief::None }, AtomicUsize::new(0))
}

#[test]
fn an_inner_solver_that_misbehaves_on_one_rank_costs_only_time() {
    watched(|| {
        let whole = problems::convection_diffusion(6).unwrap();
        for mischief in
            [Mischief::Panic, Mischief::OverBudget, Mischief::ReturnAtOnce, Mischief::ExtraSum]
        {
            for (split, culprit, refines) in
                [(&[1, 2, 1][..], 1, false), (&[1, 0, 1, 1], 3, false), (&[1, 1, 1], 0, true)]
            {
                let solutions = on_ranks(&whole, split, |group, a, b| {
                    let ((mut a, mut m), inner) =
                        (operands(a), unruly(mischief, group.rank() == culprit));
                    let solution = match refines {
                        true => Refinement::new().steps(10).inner(inner).solve(&mut a, &mut m, b),
                        false => FtGmres::new().steps(10).inner(inner).solve(&mut a, &mut m, b),
                    };
                    assert!(group.rank() == culprit || group.traffic().abandoned_phases > 0);
                    solution.unwrap()
                });
                converged(&whole, &solutions);
            }
        }
    });
}

#[test]
fn a_deadline_on_one_rank_interrupts_all() {
    watched(|| {
        let whole = problems::convection_diffusion(4).unwrap();
        let solutions = on_ranks(&whole, &[1, 1, 1], |group, a, b| {
            let (mut a, mut m) = operands(a);
            let time = if group.rank() == 2 { Duration::ZERO } else { Duration::MAX };
            FtGmres::new().inner_deadline(time).solve(&mut a, &mut m, b).unwrap()
        });
        assert!(converged(&whole, &solutions).tally.faults_detected > 0);
    });
}

#[test]
fn an_observer_a_clock_or_a_guess_on_one_rank_counts_for_all() {
    watched(|| {
        let whole = problems::convection_diffusion(6).unwrap();
        for (case, status, iterations) in
            [(0, Status::Stopped, 2), (1, Status::TimeLimit, 0), (2, Status::IterationLimit, 3)]
        {
            let solutions = on_ranks(&whole, &[1, 1, 1], |group, a, b| {
                let (goal, ones) = (Goal::new(b), vec![1.0; b.len()]);
                let goal = match (group.rank(), case) {
                    (1, 0) => goal.observer(|progress| match progress.outer_iterations {
                        2 => ControlFlow::Break(()),
                        _ => ControlFlow::Continue(()),
                    }),
                    (1, 1) => goal.time_limit(Duration::ZERO),
                    (1, _) => goal.guess(&ones),
                    _ => goal,
                };
                Gmres::new().steps(2).outer(3).solve(&a, &Identity::new(b.len()), goal).unwrap()
            });
            let (report, residual) = judge(&whole, &solutions);
            assert_eq!((report.status, report.outer_iterations), (status, iterations));
            assert!((report.relative_residual / residual - 1.0).abs() < 1e-9);
            assert_eq!(report.residual_history[0] == 1.0, case != 2);
        }
    });
}

#[test]
fn an_error_on_one_rank_is_the_same_error_on_all() {
    watched(|| {
        let expected = [
            "the right-hand side holds a NaN or an infinity in row 11",
            "the right-hand side has 8 rows, but the matrix has 9",
            "the matrix holds a NaN or an infinity in row 10, column 1",
            "the preconditioner has 1 rows",
            "the same tolerance",
            "1152921504606846976",
        ];
        for (case, expected) in expected.into_iter().enumerate() {
            let whole = problems::poisson(3).unwrap();
            let whole = whole
                .map(|i, j, value| if (case, i, j) == (2, 9, 0) { f64::NAN } else { value })
                .unwrap();
            let messages = on_ranks(&whole, &[1, 1, 1], |group, a, _| {
                let ((mut a, mut m), mut b, mut rtol) = (operands(a), vec![1.0; 9], 1e-8);
                match (group.rank(), case) {
                    (1, 0) => b[1] = f64::NAN,
                    (1, 1) => b.truncate(8),
                    (1, 3) => m = Refreshable::new(Identity::new(1)),
                    (1, 4) => rtol = 1e-3,
                    _ => {}
                }
                let goal = Goal::new(&b).rtol(rtol);
                let result = match case {
                    5 => FtGmres::new()
                        .inner(unruly(Mischief::NoMemory, group.rank() == 1))
                        .solve(&mut a, &mut m, goal),
                    _ => FtGmres::new().solve(&mut a, &mut m, goal),
                };
                assert_eq!(group.space().total([1.0]), [3.0]);
                result.unwrap_err().to_string()
            });
            assert!(
                messages.iter().all(|text| *text == messages[0] && text.contains(expected)),
                "{messages:?}"
            );
        }
    });
}
