//! A phase that always comes back, and says how it ended.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::time::{Duration, Instant};

use super::{Frame, Lend, Lent, Output};
use crate::meter::{self, Tally};

/// Limits for a phase, and a catch for its panics: `#[unreliable(sandbox(limits))]`.
///
/// A guest is stopped at its next [`step`](super::step) or kernel, by unwinding.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Sandbox {
    budget: Option<u64>,
    time: Option<Duration>,
}

/// How a sandboxed phase ended.
#[derive(Debug)]
#[must_use]
#[non_exhaustive]
pub struct Outcome<O> {
    /// What the phase returned, or why it did not.
    pub result: Result<O, Interrupted>,
    /// Its steps, work and faults.
    pub tally: Tally,
}

/// Why a phase did not reach its end.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Interrupted {
    /// It tried to take more steps than its budget.
    #[error("the phase used up its budget of steps")]
    Budget,
    /// Its time ran out.
    #[error("the phase passed its deadline")]
    Deadline,
    /// It panicked with this message.
    #[error("the phase panicked: {0}")]
    Panicked(String),
}

impl Sandbox {
    /// No limits: only panics are caught.
    pub const fn new() -> Self {
        Self { budget: None, time: None }
    }

    /// Allows at most `steps` steps.
    #[must_use]
    pub const fn budget(mut self, steps: u64) -> Self {
        self.budget = Some(steps);
        self
    }

    /// Allows at most `time` from the start of each phase.
    #[must_use]
    pub const fn deadline(mut self, time: Duration) -> Self {
        self.time = Some(time);
        self
    }

    /// [`run`](super::run) within these limits. An interruption counts as a detected fault.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:phase"))]
    pub fn run<D: Lend, O: Output>(
        self,
        mut lent: D,
        body: impl for<'p> Fn(Lent<'p, D>) -> O + super::ReadOnly,
    ) -> Outcome<O> {
        super::armed::watched::<D, _>(|| self.enter(&mut lent, &body))
    }

    fn enter<D: Lend, O: Output>(
        self,
        lent: &mut D,
        body: &impl for<'p> Fn(Lent<'p, D>) -> O,
    ) -> Outcome<O> {
        let before = meter::read();
        let mut frame = Frame::current().nested();
        if let Some(budget) = self.budget {
            frame.last_step = frame.last_step.min(before.steps.saturating_add(budget));
        }
        let deadline = self.time.and_then(|time| Instant::now().checked_add(time));
        frame.deadline = frame.deadline.into_iter().chain(deadline).min();

        // The body can leave only unreliable and phase-local data half-written.
        let result =
            panic::catch_unwind(AssertUnwindSafe(|| super::armed::enter(lent, frame, body)));
        let result = result.map_err(|payload| {
            meter::fault_detected();
            Interrupted::from_payload(payload.as_ref())
        });
        Outcome { result, tally: meter::read().since(before) }
    }
}

impl Interrupted {
    /// Leaves the guest without running the panic hook.
    pub(super) fn unwind(self) -> ! {
        panic::resume_unwind(Box::new(self))
    }

    fn from_payload(payload: &(dyn Any + Send)) -> Self {
        if let Some(interrupted) = payload.downcast_ref::<Self>() {
            return interrupted.clone();
        }
        let message = Some(crate::protect::panic_message(payload)).filter(|text| !text.is_empty());
        Self::Panicked(message.unwrap_or("no message").to_owned())
    }
}
