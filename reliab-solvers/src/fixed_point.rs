//! A guarded fixed-point iteration.

use reliab_core::check::Finite;
use reliab_core::phase::Sandbox;
use reliab_core::{Exposed, Failable, Refreshable, Reliable, Unreliable, meter};
use reliab_linalg::{Operator, Scalar, VectorOps};
use reliab_precond::Identity;

use crate::accuracy::solve_with;
use crate::builder::setters;
use crate::outer::{InnerPhase, WorkingCopy, run};
use crate::policy::Policy;
use crate::{Certifier, Error, Goal, Nonlinear, Solution, Status};

/// Sweeps without progress after which a solve has stagnated.
const WINDOW: usize = 100;

/// Two sweeps agree if they differ by at most this share of the step.
const AGREEMENT: f64 = 1e-3;

/// The iteration `x ← G(x)` with an unreliable map G, such as a Schwarz sweep or a Picard step, and
/// a reliable guard.
///
/// A sweep that lowers the recomputed residual is kept. One that does not is run again, and is kept
/// only if it repeats itself, since a convergent map may raise the residual on its way. So the
/// iteration converges where G does, unless the same fault strikes several sweeps in a row.
///
/// The map is a closure `sweep(data, r, x)`. It turns `x` into `G(x)`, given the exposed `data` and
/// the residual `r` of `x`. It runs in a sandbox, and may return anything or panic.
///
/// Bridges, Ferreira, Heroux and Hoemmen, *Fault-tolerant linear solvers via selective
/// reliability* (2012), propose the model for such iterations.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FixedPoint {
    outer: usize,
    repeats: usize,
    limits: Sandbox,
}

impl Default for FixedPoint {
    fn default() -> Self {
        Self::new()
    }
}

impl FixedPoint {
    /// At most 10,000 sweeps, with two repeats.
    pub const fn new() -> Self {
        Self { outer: 10_000, repeats: 2, limits: Sandbox::new().budget(1_000_000) }
    }

    setters! {
        /// Stops after this many sweeps, with those that are not kept.
        outer(sweeps: usize);
        /// Keeps a sweep that does not lower the residual once it has come out the same this many
        /// more times. With 0 there is no guard, and with `usize::MAX` the residual never rises.
        repeats(repeats: usize);
        /// The limits of one sweep, by default a million steps.
        limits(limits: Sandbox);
    }

    /// Solves `A x = b`.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:promote:its residual"))]
    pub fn solve<'a, T: Scalar, A: Operator<T>, D: Failable>(
        &self,
        a: &A,
        data: &mut Refreshable<D>,
        sweep: impl Fn(&mut Exposed<'_, D>, &Unreliable<[T]>, &mut Unreliable<[T]>) + Sync,
        goal: impl Into<Goal<'a, T>>,
    ) -> Result<Solution<T>, Error> {
        let operands = WorkingCopy { pristine: a, working: &mut Refreshable::new(false) };
        solve_with(operands, goal.into(), &mut |_, certifier| {
            self.iterate(certifier, |it| it.certify(Reliable::from_ref(a)), data, &sweep)
        })
    }

    /// Solves `F(x) = b`, with the tolerance of [`Certifier::nonlinear`].
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:promote:its residual"))]
    pub fn solve_nonlinear<'a, T: Scalar, F: Nonlinear<T>, D: Failable>(
        &self,
        f: &F,
        data: &mut Refreshable<D>,
        sweep: impl Fn(&mut Exposed<'_, D>, &Unreliable<[T]>, &mut Unreliable<[T]>) + Sync,
        goal: impl Into<Goal<'a, T>>,
    ) -> Result<Solution<T>, Error> {
        let mut certifier = Certifier::nonlinear(f, goal)?;
        let status = self.iterate(&mut certifier, |c| c.certify_nonlinear(f), data, sweep)?;
        Ok(certifier.finish(status))
    }

    fn iterate<T: Scalar, D: Failable>(
        &self,
        certifier: &mut Certifier<'_, T>,
        certify: impl Fn(&mut Certifier<'_, T>) -> f64,
        data: &mut Refreshable<D>,
        sweep: impl Fn(&mut Exposed<'_, D>, &Unreliable<[T]>, &mut Unreliable<[T]>) + Sync,
    ) -> Result<Status, Error> {
        let space = certifier.space().clone();
        let [mut base, mut y, mut refused] = [(); 3].map(|()| certifier.x().zeros_like());
        let mut phase = certifier.agree(|| InnerPhase::new(base.len(), ()))?;
        let mut none =
            WorkingCopy { pristine: &Identity::new(0), working: &mut Refreshable::new(false) };
        // How many sweeps in a row have given `refused`.
        let (policy, mut sightings) = (Policy::new(self.outer, WINDOW), 0);
        let step = &mut |certifier: &mut Certifier<'_, T>| {
            let (r, norm) = (&certifier.residual()[..], certifier.residual_norm());
            phase.z.copy_from(certifier.x());
            let attempt = phase.run(
                (&mut none, data),
                self.limits,
                &certifier.monitor,
                |(_, data), x, ()| {
                    sweep(data, r.as_level(), x); // y = G(x)
                    Unreliable::new(0.0)
                },
            )?;
            let failed =
                space.any(!attempt.finished || phase.z.promote_into(&mut y, Finite).is_err());
            certifier.count_steps(attempt.steps.max(1));

            let stop = certifier.iteration(|certifier| {
                if failed {
                    return meter::fault_detected();
                }
                base.copy_from(certifier.x());
                certifier.x_mut().copy_from(&y);
                let new = certify(certifier); // ‖b − F(y)‖
                if new >= norm {
                    refused.axpy(-T::one(), &y);
                    let gap = *space.norm(&refused); // ‖y₋₁ − y‖
                    refused.combine(T::zero(), [(T::one(), &y[..]), (-T::one(), &base[..])]);
                    if gap > AGREEMENT * *space.norm(&refused) {
                        sightings = 0;
                    }
                    if sightings < self.repeats || !new.is_finite() {
                        sightings += 1;
                        refused.copy_from(&y);
                        certifier.x_mut().copy_from(&base);
                        certify(certifier);
                        return;
                    }
                } else if sightings > 0 {
                    meter::fault_detected();
                }
                sightings = 0;
            });
            Ok(certifier.step(stop))
        };
        run(step, policy, certifier)
    }
}
