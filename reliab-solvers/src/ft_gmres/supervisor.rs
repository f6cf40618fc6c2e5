//! The reliable decisions of FT-GMRES: what to ask of an inner solve, and what to make of its result.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use reliab_core::check::Within;
use reliab_core::phase::{Outcome, Sandbox};
use reliab_core::store::StoreError;
use reliab_core::{Failable, Refreshable, Reliable, Unreliable, Vector, meter};
use reliab_linalg::{Scalar, Space};

use super::Settings;
use super::repair::RepairWith;
use crate::inner::{InnerSolver, Request};
use crate::krylov::{Aim, Flexible, Trial};
use crate::shared::settle;
use crate::{Certifier, Error, Status};

/// What to do when an inner result would make H singular.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Recovery {
    /// Run the inner solve again.
    Retry,
    /// Take `z = q`, which is a step of plain GMRES.
    Identity,
    /// Take a random `z`, scaled by the best estimate of `‖A⁻¹‖`.
    Random,
}

/// Where the next direction comes from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Source {
    Inner,
    Identity,
    Random,
}

/// An outer iteration, as a policy that may give up on the inner solver sees it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Review {
    /// The outer iteration's estimate of `‖b − Ax‖`.
    pub(crate) estimate: f64,
    /// Whether something went wrong that did not happen again on a retry.
    pub(crate) faulty: bool,
    /// Whether the inner solver believed in progress that it had not made.
    pub(crate) overclaimed: bool,
}

/// `‖q‖` can round to just under 1, so "below 1" needs a margin, or `z = 0` would pass.
const REDUCED: f64 = 1.0 - 1e-5;

pub(super) struct Supervisor<'s> {
    settings: &'s Settings,
    size: [usize; 3],
    norm_bound: Option<f64>,
    attainable: f64,
    carries_on: bool,
    rng: ChaCha8Rng,
    first_solve: bool,
    carry_on: Option<f64>,
    /// Useless solves to accept without a retry, and how many that was last time. When faults spoil
    /// retries too, they only double the work.
    pause: (usize, usize),
    current: Attempts,
}

/// What has happened in the present outer iteration.
#[derive(Debug, Clone, Copy)]
struct Attempts {
    source: Source,
    guarded: bool,
    recoveries: usize,
    faulty: bool,
    alarms: u64,
    claim: Option<f64>,
    /// The `‖q − Az‖` of the attempt that was turned down, and of the last one.
    refused: Option<f64>,
    remainder: f64,
}

impl Attempts {
    const NONE: Self = Self {
        source: Source::Inner,
        guarded: false,
        recoveries: 0,
        faulty: false,
        alarms: 0,
        claim: None,
        refused: None,
        remainder: 1.0,
    };

    /// Whether the inner solver did about as well as it believes.
    fn kept_its_word(&self) -> bool {
        self.claim.is_some_and(|claim| self.remainder <= 3.0 * claim)
    }
}

impl<'s> Supervisor<'s> {
    pub(super) fn new<T: Scalar, A: Failable, M: Failable>(
        settings: &'s Settings,
        inner: &impl InnerSolver<T, A, M>,
        (a, m): (&Refreshable<A>, &Refreshable<M>),
        certifier: &Certifier<'_, T>,
    ) -> Result<Self, Error> {
        let rows = certifier.x().len();
        certifier.agree(|| inner.check(a.try_get()?, m.try_get()?, rows))?;
        let mut rng = ChaCha8Rng::seed_from_u64(settings.seed);
        rng.set_stream(certifier.space().communicator().rank() as u64);
        let steps = certifier.basis_columns(settings.steps)?;
        Ok(Self {
            settings,
            size: [rows, certifier.outer_columns(settings.outer, settings.basis_bytes), steps],
            norm_bound: settings.hardened.then(|| inner.norm_bound(a.get(), m.get())).flatten(),
            attainable: inner.attainable(),
            carries_on: settings.hardened && inner.carries_on(),
            rng,
            first_solve: true,
            carry_on: None,
            pause: (0, 0),
            current: Attempts { guarded: settings.guard_first, ..Attempts::NONE },
        })
    }

    /// The rows, the outer columns and the inner steps to make room for.
    pub(super) fn size(&self) -> [usize; 3] {
        self.size
    }

    pub(super) fn source(&self) -> Source {
        self.current.source
    }

    pub(super) fn rng(&mut self) -> &mut ChaCha8Rng {
        &mut self.rng
    }

    pub(super) fn repair<'a, A>(&mut self, a: &'a A) -> RepairWith<'a, A> {
        RepairWith { repair: self.settings.repair, a, seed: self.rng.random() }
    }

    pub(super) fn request<'a, T: Scalar>(
        &mut self,
        space: &'a Space,
        certifier: &Certifier<'_, T>,
        stake: f64,
    ) -> (Request<'a>, Sandbox) {
        let &Settings { steps, shrink, hardened, deadline, .. } = self.settings;
        let steps =
            if shrink { steps.saturating_sub(certifier.outer_iterations()).max(1) } else { steps };
        let enough = 0.85 * certifier.target() / stake;
        let request = Request {
            steps,
            reduction: if hardened && enough > 0.0 { enough.max(self.attainable) } else { 0.0 },
            first: std::mem::take(&mut self.first_solve),
            carry_on: self.carry_on.take(),
            hardened,
            norm_bound: self.norm_bound,
            space,
        };
        let limits = Sandbox::new().budget(request.steps as u64);
        (request, deadline.map_or(limits, |time| limits.deadline(time)))
    }

    /// Takes in how an inner solve ended. One that was interrupted on any process has no result.
    pub(super) fn note<T: Scalar>(
        &mut self,
        (mut outcome, stores): (Outcome<()>, Result<(), StoreError>),
        z: &mut Unreliable<Vector<T>>,
        claim: Unreliable<f64>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<(), Error> {
        let claim =
            outcome.result.is_ok().then(|| claim.promote(Within(0.0..=f64::MAX)).ok()).flatten();
        self.current.claim =
            settle(certifier.space(), &mut outcome, claim.map(Reliable::into_inner), stores)?;
        certifier.count_steps(outcome.tally.steps as usize);
        self.current.alarms = outcome.tally.faults_detected;
        if outcome.result.is_err() {
            z.fill(T::zero());
        }
        Ok(())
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
            meter::fault_detected();
        }
        let useless = match self.settings.hardened {
            false => current.guarded && trial.remainder >= REDUCED,
            true => {
                trial.best_remainder >= REDUCED
                    && (current.guarded || current.claim.is_some())
                    && !current.kept_its_word()
            }
        };
        current.faulty |= current.alarms > 0 && !current.kept_its_word();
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
        let strategies: &[Recovery] = match &self.settings.recovery {
            Some(chosen) => chosen,
            None if self.settings.hardened => {
                &[Recovery::Retry, Recovery::Identity, Recovery::Random]
            }
            None => &[Recovery::Retry, Recovery::Random],
        };
        let Some(strategy) = strategies.get(self.current.recoveries) else {
            return false;
        };
        self.current.recoveries += 1;
        self.current.source = match strategy {
            Recovery::Retry => Source::Inner,
            Recovery::Identity => Source::Identity,
            Recovery::Random => Source::Random,
        };
        true
    }

    /// The status when recovery has failed. Hardened, a restart from the last good `x` comes first.
    pub(super) fn give_up(&self) -> Option<Status> {
        (!self.settings.hardened || self.settings.recovery.is_some())
            .then_some(Status::RankDeficient)
    }

    /// Takes in a completed outer iteration, and gives a reason for it to be the last.
    pub(super) fn advance<T: Scalar>(
        &mut self,
        certifier: &Certifier<'_, T>,
        estimate: f64,
        persist: &mut dyn FnMut(&Review) -> bool,
    ) -> Option<Status> {
        if certifier.outer_iterations() + 1 >= self.settings.outer {
            return Some(Status::IterationLimit);
        }
        let faulty = self.current.faulty;
        let overclaimed = !self.current.kept_its_word() && self.current.remainder > 0.1;
        (!persist(&Review { estimate, faulty, overclaimed })).then_some(Status::Stagnated)
    }

    /// Chooses the next `q`.
    pub(super) fn aim<T: Scalar>(&mut self, outer: &mut Flexible<T>) {
        let last = std::mem::replace(&mut self.current, Attempts::NONE);
        let sound = last.source == Source::Inner && last.kept_its_word() && last.remainder > 0.0;
        self.carry_on = (self.carries_on && sound && outer.len() > 0).then_some(last.remainder);
        outer.aim_at(match self.carry_on {
            Some(_) => Aim::Remainder,
            None if self.carries_on => Aim::Residual,
            None => Aim::Newest,
        });
    }
}
