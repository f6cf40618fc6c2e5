//! The unreliable phase of every method.

use std::time::Duration;

use reliab_core::check::Within;
use reliab_core::phase::{Interrupted, Outcome, PhaseLocal, Sandbox};
use reliab_core::{Exposed, Failable, Refreshable, Reliable, Unreliable, Vector, reliable};
use reliab_linalg::Scalar;

use super::{Account, Operands};
use crate::monitor::Monitor;
use crate::{Error, breakdown};

/// A claim holds if it is within this share of the digits that were really gained, and this much
/// more. Rounding parts a recurrence from the truth as both fall; a fault does so at once.
const DIGITS_SHARE: f64 = 0.15;
const SLACK: f64 = 0.01;

/// How a phase went, as far as anyone knows before its result is tried. All ranks have the same.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Attempt {
    /// The `‖q − Az‖ / ‖q‖` that the inner solver believes in.
    pub(crate) claim: Option<f64>,
    /// Whether anything was seen to go wrong.
    pub(crate) alarmed: bool,
    /// Whether, on this process, that was a breakdown. It is only for counting.
    pub(crate) broke_down: bool,
    /// Whether it came to its end on every process.
    pub(crate) finished: bool,
    pub(crate) steps: usize,
}

impl Attempt {
    /// Whether the claim came true, so that no fault that matters has struck.
    pub(crate) fn holds(&self, truth: f64) -> bool {
        truth.is_finite() && self.miss(truth) <= SLACK + DIGITS_SHARE * truth.ln().abs()
    }

    /// Whether a reliable step along the result has left the residual that the recurrence has. Only
    /// then can that be carried on.
    pub(crate) fn is_in_step(&self, truth: f64) -> bool {
        self.miss(truth) <= SLACK
    }

    fn miss(&self, truth: f64) -> f64 {
        self.claim.map_or(f64::NAN, |claim| (claim / truth).ln().abs())
    }

    /// Whether it gained less than a digit, and believes that it gained more than it did.
    pub(crate) fn overclaimed(&self, truth: f64) -> bool {
        truth > 0.1 && !self.holds(truth) && self.claim.is_none_or(|claim| claim < truth)
    }
}

/// Tier 3: the result of a phase, what the inner solver claims of it, and that solver's own memory.
pub(crate) struct InnerPhase<T: Scalar, S> {
    pub(crate) z: Unreliable<Vector<T>>,
    pub(crate) claim: Unreliable<f64>,
    pub(crate) scratch: PhaseLocal<S>,
    /// Those on this thread before the phase.
    breakdowns: u64,
}

impl<T: Scalar, S: Send + 'static> InnerPhase<T, S> {
    pub(crate) fn new(len: usize, scratch: S) -> Result<Self, Error> {
        let (z, claim) = (Unreliable::new(Vector::try_zeros(len)?), Unreliable::new(f64::NAN));
        Ok(Self { z, claim, scratch: PhaseLocal::new(scratch), breakdowns: 0 })
    }

    pub(crate) fn begin(&mut self) {
        (self.claim, self.breakdowns) = (Unreliable::new(f64::NAN), breakdown::count());
    }

    /// Runs `solve`, which sets `z` and gives its claim, with `a` and `m` exposed to faults.
    // The certifier seals the solver's data, and knows how to go on from its best x.
    #[reliable(unguarded)]
    pub(crate) fn run<A: Operands<T>, M: Failable, F>(
        &mut self,
        (a, m): (&mut A, &mut Refreshable<M>),
        limits: Sandbox,
        monitor: &Monitor<'_, T>,
        solve: F,
    ) -> Result<Attempt, Error>
    where
        F: Sync
            + Fn(
                (&mut Exposed<'_, A::Working>, &mut Exposed<'_, M>),
                &mut Unreliable<[T]>,
                &mut S,
            ) -> Unreliable<f64>,
    {
        self.begin();
        let outcome = #[unreliable(expose(a = a.working(), m), write(z = self.z, claim = self.claim, scratch = self.scratch), sandbox(limits))]
        {
            claim.set(solve((a, m), &mut z[..], scratch));
        };
        self.settle(a.account(m), outcome, monitor)
    }

    /// Has all processes agree on how the phase went. If it was interrupted on any, `z` is zero. If a
    /// store has failed on any, so does the solve on all.
    pub(crate) fn settle(
        &mut self,
        (stores, exposed): Account,
        mut outcome: Outcome<()>,
        monitor: &Monitor<'_, T>,
    ) -> Result<Attempt, Error> {
        let claim = self.claim.promote(Within(0.0..=f64::MAX)).ok().map(Reliable::into_inner);
        let (broke_down, alarms) =
            (breakdown::count() > self.breakdowns, outcome.tally.faults_detected);
        let space = &monitor.space;
        // As an interruption, a store's failure rides on the same reduction.
        if let Err(error) = &stores {
            outcome.result = Err(Interrupted::Panicked(error.to_string()));
        }
        let claim = space.settle(&mut outcome, claim);
        if outcome.result.is_err() {
            space.agree(stores.map_err(Error::from))?;
            self.z.fill(T::zero());
            if space.any(monitor.deadline() == Some(Duration::ZERO)) {
                breakdown::excuse(alarms.min(1));
            }
        }
        monitor.note_memory(|footprint| {
            footprint.exposed = footprint.exposed.max(exposed);
            footprint.unreliable = footprint.unreliable.max(self.z.len() * size_of::<T>());
        });
        let (finished, steps) = (outcome.result.is_ok(), outcome.tally.steps as usize);
        let alarmed = outcome.tally.faults_detected > 0;
        Ok(Attempt { claim, alarmed, broke_down, finished, steps })
    }
}
