//! Flexible GMRES.

use reliab_core::{Refreshable, Reliable, ReliableLevel, View};
use reliab_linalg::{Operator, Scalar};

use crate::accuracy::solve_with;
use crate::error::check_preconditioner;
use crate::ft_gmres::{RESTARTS, Settings};
use crate::inner::Request;
use crate::krylov::{Column, Cycle};
use crate::outer::{Flexible, InnerRhs, Outer, WorkingCopy, run};
use crate::policy::{Policy, Step};
use crate::safeguards::Safeguards;
use crate::sizing::OUTER_BYTES;
use crate::{Certifier, Error, FtGmres, Goal, Solution, Status};

/// A nested solve aims at this share of the target, so that rounding does not call for another.
const AIM: f64 = 0.5;

/// FGMRES: GMRES whose preconditioner may change at every step. Everything in it is reliable, and
/// a singular projected problem ends it with [`Status::RankDeficient`].
///
/// Saad, *A flexible inner-outer preconditioned GMRES algorithm* (1993).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Fgmres {
    outer: usize,
    basis_bytes: usize,
}

impl Default for Fgmres {
    fn default() -> Self {
        Self::new()
    }
}

impl Fgmres {
    /// At most 1,000 iterations.
    pub const fn new() -> Self {
        Self { outer: 1000, basis_bytes: OUTER_BYTES }
    }

    /// Stops after this many iterations.
    #[must_use]
    pub const fn outer(mut self, iterations: usize) -> Self {
        self.outer = iterations;
        self
    }

    /// Restarts when the two bases would pass this size, 512 MiB by default.
    #[must_use]
    pub const fn basis_bytes(mut self, bytes: usize) -> Self {
        self.basis_bytes = bytes;
        self
    }

    /// Solves `A x = b`, where `precondition(q, z)` sets `z ≈ A⁻¹q` in any way it likes.
    pub fn solve<'a, T: Scalar, A: Operator<T>>(
        &self,
        a: &A,
        mut precondition: impl FnMut(&[T], &mut [T]),
        goal: impl Into<Goal<'a, T>>,
    ) -> Result<Solution<T>, Error> {
        let operands = WorkingCopy { pristine: a, working: &mut Refreshable::new(false) };
        solve_with(operands, goal.into(), &mut |_, certifier| {
            self.iterate(Reliable::from_ref(a), certifier, |q, z, _| {
                precondition(q, z);
                1
            })
        })
    }

    /// Solves `A x = b` with at most `steps` steps of GMRES, preconditioned by `m`, as the
    /// preconditioner: FT-GMRES with nothing unreliable.
    pub fn solve_nested<'a, T: Scalar, A: Operator<T>, M: Operator<T>>(
        &self,
        a: &A,
        m: &M,
        steps: usize,
        goal: impl Into<Goal<'a, T>>,
    ) -> Result<Solution<T>, Error> {
        let inner = FtGmres::new().steps(steps).settings;
        let operands = WorkingCopy { pristine: a, working: &mut Refreshable::new(false) };
        solve_with(operands, goal.into(), &mut |_, certifier| {
            let status = self.iterate_nested(a, (a, m), &inner, certifier)?;
            certifier.monitor.check_operator(Reliable::from_ref(m)).map(|()| status)
        })
    }

    /// With inner solves as `inner` has them.
    pub(crate) fn iterate_nested<T: Scalar, A: Operator<T>, W: Operator<T>, M: Operator<T>>(
        &self,
        a: &A,
        (working, m): (&W, &M),
        inner: &Settings,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Status, Error> {
        let (rows, columns) = (certifier.x().len(), certifier.basis_columns(inner.steps)?);
        let mut cycle = certifier.agree(|| {
            check_preconditioner(m, rows)?;
            Ok(Cycle::<ReliableLevel, T>::new(rows, columns)?)
        })?;
        let (space, deadline, mut done) =
            (certifier.space().clone(), certifier.monitor.deadline_instant(), 0);
        self.iterate(Reliable::from_ref(a), certifier, |q, z, reduction| {
            let hardened = inner.safeguards.adaptive_inner;
            let reduction = if hardened { reduction } else { 0.0 };
            let request = Request {
                hardened,
                deadline,
                ..Request::new(&space, inner.steps_at(done), reduction)
            };
            done += 1;
            let views = (&mut View::shielded(working), &mut View::shielded(m));
            cycle.solve(views, q, z, &request, request.gram_schmidt()).steps
        })
    }

    /// `precondition` is told the reduction that would end the solve, and gives its steps.
    fn iterate<T: Scalar, A: Operator<T>>(
        &self,
        a: &Reliable<A>,
        certifier: &mut Certifier<'_, T>,
        precondition: impl FnMut(&Reliable<[T]>, &mut Reliable<[T]>, f64) -> usize,
    ) -> Result<Status, Error> {
        let (columns, kept) = (certifier.outer_columns(self.outer, self.basis_bytes), &mut None);
        let outer = Flexible::start(kept, columns, Safeguards::ALL, certifier)?; // q₁ = r₀ / β
        run(&mut Iteration { a, outer, precondition }, Policy::new(self.outer, RESTARTS), certifier)
    }
}

struct Iteration<'a, T: Scalar, A, P> {
    a: &'a Reliable<A>,
    outer: &'a mut Flexible<T>,
    precondition: P,
}

impl<T: Scalar, A: Operator<T>, P: FnMut(&Reliable<[T]>, &mut Reliable<[T]>, f64) -> usize> Outer<T>
    for Iteration<'_, T, A, P>
{
    fn step(&mut self, certifier: &mut Certifier<'_, T>) -> Result<Option<Step>, Error> {
        let Self { a, outer, precondition } = self;
        let reduction = AIM * certifier.target() / outer.residual_factor();
        let (q, z) = outer.next_pair();
        let steps = certifier.monitor.inner_solve(|_| precondition(q, z, reduction)); // zⱼ = Mⱼ⁻¹qⱼ
        certifier.count_steps(steps);
        outer.extend(a, certifier); // A zⱼ = Qⱼ₊₁ hⱼ
        let column = outer.push(); // min ‖H y − β e₁‖
        let step = outer.conclude(a, certifier, column);
        outer.aim_at(InnerRhs::Newest);
        let singular = (column == Column::RankDeficient).then_some(Status::RankDeficient);
        Ok(Some(Step { end: step.end.or(singular), ..step }))
    }

    fn certify(&mut self, certifier: &mut Certifier<'_, T>) -> Step {
        self.outer.certify(self.a, certifier)
    }
}
