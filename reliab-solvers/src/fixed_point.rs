//! A guarded fixed-point iteration.

use reliab_core::check::Finite;
use reliab_core::phase::Sandbox;
use reliab_core::{Exposed, Failable, Refreshable, Reliable, Unreliable, meter, reliable};
use reliab_linalg::{Operator, Scalar, VectorOps};

use crate::builder::setters;
use crate::outer::Watch;
use crate::shared::settle;
use crate::{Certifier, Error, Goal, Nonlinear, Solution};

/// Sweeps without progress after which a solve has stagnated.
const PATIENCE: usize = 100;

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
    pub fn solve<'a, T: Scalar, A: Operator<T>, D: Failable>(
        &self,
        a: &A,
        data: &mut Refreshable<D>,
        sweep: impl Fn(&mut Exposed<'_, D>, &Unreliable<[T]>, &mut Unreliable<[T]>) + Sync,
        goal: impl Into<Goal<'a, T>>,
    ) -> Result<Solution<T>, Error> {
        let a = Reliable::from_ref(a);
        let certifier = Certifier::new(a, goal)?;
        self.iterate(certifier, |certifier| certifier.certify(a), data, sweep)
    }

    /// Solves `F(x) = b`, with the tolerance of [`Certifier::nonlinear`].
    pub fn solve_nonlinear<'a, T: Scalar, F: Nonlinear<T>, D: Failable>(
        &self,
        f: &F,
        data: &mut Refreshable<D>,
        sweep: impl Fn(&mut Exposed<'_, D>, &Unreliable<[T]>, &mut Unreliable<[T]>) + Sync,
        goal: impl Into<Goal<'a, T>>,
    ) -> Result<Solution<T>, Error> {
        let certifier = Certifier::nonlinear(f, goal)?;
        self.iterate(certifier, |c| c.certify_nonlinear(f), data, sweep)
    }

    #[reliable]
    fn iterate<T: Scalar, D: Failable>(
        &self,
        mut certifier: Certifier<'_, T>,
        certify: impl Fn(&mut Certifier<'_, T>) -> f64,
        data: &mut Refreshable<D>,
        sweep: impl Fn(&mut Exposed<'_, D>, &Unreliable<[T]>, &mut Unreliable<[T]>) + Sync,
    ) -> Result<Solution<T>, Error> {
        let space = certifier.space().clone();
        let [mut base, mut y, mut refused] = [(); 3].map(|()| certifier.x().zeros_like());
        let (mut next, limits) = (base.to_unreliable(), self.limits);
        let mut watch = Watch::new(&certifier, self.outer, PATIENCE);
        // How many sweeps in a row have given `refused`.
        let mut sightings = 0;
        let status = loop {
            if let Some(status) = watch.verdict(&certifier) {
                break status;
            }
            let (r, norm) = (&certifier.residual()[..], certifier.residual_norm());
            next.copy_from(certifier.x());
            let mut outcome = #[unreliable(expose(data), write(next), sandbox(limits))]
            sweep(data, r.as_level(), &mut next[..]); // y = G(x)
            let sound = outcome.result.is_ok() && next.promote_into(&mut y, Finite).is_ok();
            let stores = data.store_error().map_or(Ok(()), Err);
            let failed = settle(&space, &mut outcome, sound.then_some(0.0), stores)?.is_none();
            certifier.count_steps((outcome.tally.steps as usize).max(1));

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
            if let Some(status) = stop {
                break status;
            }
        };
        Ok(certifier.finish(status))
    }
}
