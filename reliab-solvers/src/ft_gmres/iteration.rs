//! An outer iteration of FT-GMRES, to be read beside the paper's Algorithm 3.

use reliab_core::{Failable, reliable};
use reliab_linalg::Scalar;

use super::attempts::{Attempts, Source};
use super::{FtGmres, Settings};
use crate::inner::InnerSolver;
use crate::krylov::Column;
use crate::outer::{Flexible, Inner, Operands, Outer};
use crate::policy::Step;
use crate::{Certifier, Error, Workspace, breakdown};

/// Tier 1 is `outer` (Q, Z and H), with the certifier's x and r. `inner` has tier 2 (A and the
/// preconditioner) and tier 3 (z and the inner basis).
struct Iteration<'a, T: Scalar, I: InnerSolver<T, A::Working, M>, A: Operands<T>, M: Failable> {
    settings: &'a Settings,
    outer: &'a mut Flexible<T>,
    inner: Inner<'a, T, I, A, M>,
    attempts: Attempts<'a>,
}

impl<T: Scalar, I: InnerSolver<T, A::Working, M>, A: Operands<T>, M: Failable> Outer<T>
    for Iteration<'_, T, I, A, M>
{
    // The numbers are the lines of the paper's listing. Lines 1 to 3 are `Flexible::start`.
    // The certifier seals the solver's data, and knows how to go on from its best x.
    #[reliable(unguarded)]
    fn step(&mut self, certifier: &mut Certifier<'_, T>) -> Result<Option<Step>, Error> {
        let Self { settings, outer, inner, attempts } = self;
        inner.steps = settings.steps_at(certifier.outer_iterations());
        let (space, factor) = (certifier.space().clone(), outer.residual_factor());
        let (q, z) = outer.next_pair(); // tier 1
        match attempts.source() {
            Source::Inner => {
                let (request, limits) =
                    inner.request(&space, (factor, attempts.carry_on()), certifier);
                let (Inner { solver, a, m, phase, .. }, q) = (&mut *inner, q.as_level());
                phase.begin();
                // 5: zⱼ ≈ A⁻¹qⱼ. What is exposed is tier 2, and what is written is tier 3.
                let outcome = certifier.monitor.inner_solve(|_| {
                    #[unreliable(
                        expose(a = a.working(), m = *m),
                        write(z = phase.z, claim = phase.claim, scratch = phase.scratch),
                        sandbox(limits)
                    )]
                    {
                        claim.set(solver.solve((a, m), q, &mut z[..], &request, scratch));
                    }
                });
                let attempt = phase.settle(a.account(m), outcome, &certifier.monitor)?;
                inner.note(attempt, certifier)?;
                let repair = attempts.repair(attempt, &**inner.a.get()); // no NaN or Inf passes
                breakdown::after(attempt.broke_down, || inner.phase.z.promote_into(z, repair))?;
            }
            Source::Identity => z.copy_from(q),
            Source::Random => outer.randomise_direction(attempts.rng()),
        }
        let trial = outer.extend(inner.a.get(), certifier); // 6–11, 20: A zⱼ = Qⱼ₊₁ hⱼ
        if !attempts.accepts(trial) {
            return Ok(None);
        }
        let column = outer.push(); // 12–14, 17: the rank of H
        if column == Column::RankDeficient && attempts.recover() {
            return Ok(None); // 15
        }
        let step = outer.conclude(inner.a.get(), certifier, column); // 22, 23: xⱼ = x₀ + Z y
        Ok(Some(attempts.finish(step, outer, inner.carries_on()))) // the next q
    }

    fn certify(&mut self, certifier: &mut Certifier<'_, T>) -> Step {
        self.attempts.carry_on();
        self.outer.certify(self.inner.a.get(), certifier)
    }
}

impl<I> FtGmres<I> {
    /// The iteration from the certifier's `x`.
    pub(crate) fn start<'a, T: Scalar, A: Operands<T> + 'a, M: Failable>(
        &'a self,
        workspace: &'a mut Workspace<T>,
        operands: (A, &'a mut reliab_core::Refreshable<M>),
        certifier: &Certifier<'_, T>,
    ) -> Result<Box<dyn Outer<T> + 'a>, Error>
    where
        I: InnerSolver<T, A::Working, M>,
    {
        let (settings, Workspace { outer, phases }) = (&self.settings, workspace);
        let solver = (&self.inner, settings.steps, settings.safeguards);
        let mut inner = Inner::new(solver, operands, phases, certifier)?;
        inner.deadline = settings.deadline;
        let columns = certifier.outer_columns(settings.outer, settings.basis_bytes);
        let outer = Flexible::start(outer, columns, settings.safeguards, certifier)?;
        let attempts = Attempts::new(settings, certifier.space().communicator().rank());
        Ok(Box::new(Iteration { settings, outer, inner, attempts }))
    }
}
