//! The loop of FT-GMRES, to be read beside the paper's Algorithm 3.

use reliab_core::{Failable, Refreshable, Unreliable, reliable};
use reliab_linalg::Scalar;

use super::supervisor::{Source, Supervisor};
use super::{FtGmres, Operands, Review, Workspace};
use crate::inner::InnerSolver;
use crate::krylov::Step;
use crate::{Certifier, Error, Status};

impl<I> FtGmres<I> {
    /// Iterates from the certifier's `x`, for as long as `persist` agrees after each inner solve.
    ///
    /// Tier 1 is `outer` (Q, Z and H) and `certifier` (x and r), tier 2 is `a` and `m`, and tier 3
    /// is `z`, the inner solver's `claim` about it, and the inner basis in `scratch`.
    #[reliable]
    pub(crate) fn iterate<T: Scalar, A: Operands<T>, M: Failable>(
        &self,
        workspace: &mut Workspace<T>,
        a: &mut A,
        m: &mut Refreshable<M>,
        certifier: &mut Certifier<'_, T>,
        persist: &mut dyn FnMut(&Review) -> bool,
    ) -> Result<Status, Error>
    where
        I: InnerSolver<T, A::Working, M>,
    {
        let (inner, hardened, space) =
            (&self.inner, self.settings.hardened, certifier.space().clone());
        let mut supervisor = Supervisor::new(&self.settings, inner, (a.working(), m), certifier)?;
        if certifier.converged() || certifier.outer_iterations() >= self.settings.outer {
            return Ok(Status::IterationLimit);
        }
        let size @ [rows, _, steps] = supervisor.size();
        let (outer, z, scratch) =
            space.agree(workspace.prepare(size, || inner.scratch(rows, steps)))?;
        let mut claim = Unreliable::new(f64::NAN);

        outer.start(certifier); // r₀ = b − A x₀, β = ‖r₀‖, q₁ = r₀ / β
        loop {
            let (request, limits) = supervisor.request(&space, certifier, outer.stake());
            let (q, direction) = outer.next_pair();
            match supervisor.source() {
                Source::Inner => {
                    // zⱼ ≈ A⁻¹qⱼ
                    let outcome = #[unreliable(expose(a = a.working(), m), write(z, claim, scratch), sandbox(limits))]
                    {
                        claim.set(inner.solve((a, m), q.as_level(), &mut z[..], &request, scratch));
                    };
                    supervisor.note((outcome, a.intact(m)), z, claim, certifier)?;
                    z.promote_into(direction, supervisor.repair(&**a.get()))?; // no NaN or Inf passes
                }
                Source::Identity => direction.copy_from(q),
                Source::Random => outer.randomise_direction(supervisor.rng()),
            }
            let trial = outer.extend(a.get(), &space, hardened); // A zⱼ = Qⱼ₊₁ hⱼ
            if !supervisor.accepts(trial) {
                continue;
            }
            let step = outer.push(hardened); // min ‖H y − β e₁‖, and the rank of H
            let stop = match step {
                Step::Progress | Step::InvariantSubspace => {
                    supervisor.advance(certifier, outer.estimate(), persist)
                }
                Step::RankDeficient if supervisor.recover() => continue,
                Step::RankDeficient => supervisor.give_up(),
            };
            if let Some(status) = outer.conclude(a.get(), certifier, step, stop) {
                return Ok(status); // xⱼ = x₀ + Z y, certified
            }
            supervisor.aim(outer); // qⱼ₊₁
        }
    }
}
