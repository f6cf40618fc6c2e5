//! Flexible GMRES.

use reliab_core::{Reliable, ReliableLevel, View};
use reliab_linalg::{Operator, Scalar};

use crate::krylov::{Aim, Cycle, CycleRules, Flexible, Step};
use crate::sizing::{OUTER_BYTES, check_preconditioner};
use crate::{Certifier, Error, Goal, GramSchmidt, Solution, Status};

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
        let mut certifier = Certifier::new(Reliable::from_ref(a), goal)?;
        let status = self.iterate(Reliable::from_ref(a), &mut certifier, |q, z, _| {
            precondition(q, z);
            1
        })?;
        Ok(certifier.finish(status))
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
        let mut certifier = Certifier::new(Reliable::from_ref(a), goal)?;
        let status = self.iterate_nested(a, (a, m), |_| steps, true, &mut certifier)?;
        Ok(certifier.finish(status))
    }

    /// `steps(k)` limits the inner solve of iteration `k`, from 0, and never rises.
    pub(crate) fn iterate_nested<T: Scalar, A: Operator<T>, W: Operator<T>, M: Operator<T>>(
        &self,
        a: &A,
        (working, m): (&W, &M),
        steps: impl Fn(usize) -> usize,
        hardened: bool,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Status, Error> {
        let (rows, columns) = (certifier.x().len(), certifier.basis_columns(steps(0))?);
        let mut cycle = certifier.agree(|| {
            check_preconditioner(m, rows)?;
            Ok(Cycle::<ReliableLevel, T>::new(rows, columns)?)
        })?;
        let (space, mut schedule) = (certifier.space().clone(), (0..).map(steps));
        self.iterate(Reliable::from_ref(a), certifier, |q, z, reduction| {
            let rules = CycleRules {
                space: &space,
                steps: schedule.next().unwrap_or(1),
                reduction: if hardened { reduction } else { 0.0 },
                gram_schmidt: if hardened { GramSchmidt::Adaptive } else { GramSchmidt::Once },
                hardened,
                norm_bound: None,
            };
            cycle.solve((&mut View::shielded(working), &mut View::shielded(m)), q, z, &rules).steps
        })
    }

    /// `precondition` is told the reduction that would end the solve, and gives its steps.
    fn iterate<T: Scalar, A: Operator<T>>(
        &self,
        a: &Reliable<A>,
        certifier: &mut Certifier<'_, T>,
        mut precondition: impl FnMut(&Reliable<[T]>, &mut Reliable<[T]>, f64) -> usize,
    ) -> Result<Status, Error> {
        if certifier.converged() || self.outer == 0 {
            return Ok(Status::IterationLimit);
        }
        let columns = certifier.outer_columns(self.outer, self.basis_bytes);
        let mut outer = certifier.agree(|| Ok(Flexible::new(certifier.x().len(), columns)?))?;
        outer.start(certifier); // q₁ = r₀ / β
        loop {
            let reduction = 0.5 * certifier.target() / outer.stake();
            let (q, z) = outer.next_pair();
            certifier.count_steps(precondition(q, z, reduction)); // zⱼ = Mⱼ⁻¹qⱼ
            outer.extend(a, certifier.space(), true); // A zⱼ = Qⱼ₊₁ hⱼ
            let step = outer.push(true); // min ‖H y − β e₁‖
            let stop = match step {
                Step::RankDeficient => Some(Status::RankDeficient),
                _ => (certifier.outer_iterations() + 1 >= self.outer)
                    .then_some(Status::IterationLimit),
            };
            if let Some(status) = outer.conclude(a, certifier, step, stop) {
                return Ok(status);
            }
            outer.aim_at(Aim::Newest);
        }
    }
}
