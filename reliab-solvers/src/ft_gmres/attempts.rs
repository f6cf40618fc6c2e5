//! Where the direction of one outer iteration comes from, when an inner solve has failed to give it.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use reliab_core::meter;
use reliab_linalg::Scalar;

use super::Settings;
use crate::krylov::Column;
use crate::outer::{Attempt, Flexible, InnerRhs, Trial};
use crate::policy::Step;
use crate::safeguards::RepairWith;
use crate::{Recovery, Status, breakdown};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) enum Source {
    #[default]
    Inner,
    Identity,
    Random,
}

/// `‖q‖` can round to just under 1, so "below 1" needs a margin, or `z = 0` would pass.
pub(crate) const REDUCED: f64 = 1.0 - 1e-5;

pub(super) struct Attempts<'s> {
    settings: &'s Settings,
    rng: ChaCha8Rng,
    carry_on: Option<f64>,
    /// Useless solves to accept without a retry, and how many that was last time. When faults spoil
    /// retries too, they only double the work.
    pause: (usize, usize),
    current: Current,
}

/// What has happened in the present outer iteration.
#[derive(Debug, Clone, Copy, Default)]
struct Current {
    source: Source,
    guarded: bool,
    recoveries: usize,
    faulty: bool,
    /// Whether an attempt carried on or was cut short, so that a retry may differ with no fault.
    unrepeatable: bool,
    attempt: Attempt,
    /// The `‖q − Az‖` of the attempt that was turned down, and of the last one.
    refused: Option<f64>,
    remainder: f64,
}

impl<'s> Attempts<'s> {
    pub(super) fn new(settings: &'s Settings, rank: usize) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(settings.seed);
        rng.set_stream(rank as u64);
        let current = Current { guarded: settings.guard_first, ..Current::default() };
        Self { settings, rng, carry_on: None, pause: (0, 0), current }
    }

    pub(super) fn source(&self) -> Source {
        self.current.source
    }

    pub(super) fn rng(&mut self) -> &mut ChaCha8Rng {
        &mut self.rng
    }

    /// The check for the result of this `attempt`, which repairs its invalid entries.
    pub(super) fn repair<'a, A>(&mut self, attempt: Attempt, a: &'a A) -> RepairWith<'a, A> {
        self.current.attempt = attempt;
        self.current.unrepeatable |= attempt.broke_down || !attempt.finished;
        RepairWith { repair: self.settings.safeguards.repair, a, seed: self.rng.random() }
    }

    /// For [`Request::carry_on`](crate::inner::Request::carry_on). A retry starts afresh.
    pub(super) fn carry_on(&mut self) -> Option<f64> {
        self.current.unrepeatable |= self.carry_on.is_some();
        self.carry_on.take()
    }

    /// Whether to use a new direction. If not, the next [`source`](Self::source) replaces it.
    pub(super) fn accepts(&mut self, trial: Trial) -> bool {
        let current = &mut self.current;
        current.remainder = trial.remainder;
        if current.source != Source::Inner || current.recoveries > 0 {
            return true;
        }
        // Without faults a solve gives the same bits twice.
        if current.refused.is_some_and(|refused| refused != trial.remainder) {
            current.faulty = true;
            breakdown::after(current.unrepeatable, meter::fault_detected);
        }
        let (attempt, held) = (current.attempt, current.attempt.holds(trial.remainder));
        let useless = if self.settings.safeguards.retries {
            trial.best_remainder >= REDUCED && (current.guarded || attempt.claim.is_some()) && !held
        } else {
            current.guarded && trial.remainder >= REDUCED
        };
        current.faulty |= attempt.alarmed && !held;
        match (useless, current.refused) {
            (false, None) => {}
            (false, Some(_)) => self.pause = (0, 0),
            (true, None) if self.pause.0 > 0 => self.pause.0 -= 1,
            (true, None) => {
                current.refused = Some(trial.remainder);
                return false;
            }
            (true, Some(_)) if current.guarded => current.source = Source::Identity,
            (true, Some(_)) => self.pause = (2 * self.pause.1 + 1, 2 * self.pause.1 + 1),
        }
        current.source == Source::Inner
    }

    /// Moves on to the next recovery strategy, if one is left.
    pub(super) fn recover(&mut self) -> bool {
        let Settings { recovery, safeguards, .. } = self.settings;
        let strategies = recovery.as_deref().unwrap_or(safeguards.recovery);
        self.current.source = match strategies.get(self.current.recoveries) {
            Some(Recovery::Retry) => Source::Inner,
            Some(Recovery::Identity) => Source::Identity,
            Some(Recovery::Random) => Source::Random,
            None => return false,
        };
        self.current.recoveries += 1;
        true
    }

    /// Chooses the next `q`, and adds to `step` what the attempts have shown.
    pub(super) fn finish<T: Scalar>(
        &mut self,
        step: Step,
        outer: &mut Flexible<T>,
        carries_on: bool,
    ) -> Step {
        let Current { source, attempt, remainder, faulty, .. } = std::mem::take(&mut self.current);
        let sound = source == Source::Inner && attempt.holds(remainder);
        self.carry_on = (carries_on && sound && outer.len() > 0).then_some(remainder);
        outer.aim_at(match self.carry_on {
            Some(_) => InnerRhs::Remainder,
            None if carries_on => InnerRhs::Residual,
            None => InnerRhs::Newest,
        });
        let restarts = self.settings.safeguards.restarts && self.settings.recovery.is_none();
        let gave_up = step.column == Column::RankDeficient && !restarts;
        let end = step.end.or(gave_up.then_some(Status::RankDeficient));
        Step { end, faulty, overclaimed: attempt.overclaimed(remainder), ..step }
    }
}
