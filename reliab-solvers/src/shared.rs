//! What the processes that share a system must agree on as a solve begins and ends.

use reliab_core::Reliable;
use reliab_linalg::{Scalar, Space};

use crate::{Certifier, Error, Goal, Report};

impl<T: Scalar> Certifier<'_, T> {
    /// Runs `work`, which must not communicate, and fails on every process if it fails on any.
    pub(crate) fn agree<R>(&self, work: impl FnOnce() -> Result<R, Error>) -> Result<R, Error> {
        self.space().agree(work())
    }
}

/// What some process has asked for, and all must therefore take part in.
pub(crate) struct Wishes {
    pub(crate) guess: bool,
    /// An observer, an interrupt, a time limit or a checkpoint.
    pub(crate) watch: bool,
}

impl Wishes {
    pub(crate) fn of<T: Scalar>(
        space: &Space,
        goal: &Goal<'_, T>,
        protect: bool,
    ) -> Result<Self, Error> {
        let saves = goal.checkpoint.is_some();
        let watch = goal.observer.is_some() || goal.interrupt.is_some();
        let watch = watch || goal.time_limit.is_some() || saves;
        let rest =
            (4 * goal.null_space.len() + 2 * usize::from(saves) + usize::from(protect)) as f64;
        let (guess, rtol, atol) = (goal.guess.is_some(), goal.rtol, goal.atol);
        let [guess, watch, rtol, minus_rtol, atol, minus_atol, rest, minus_rest] =
            space.largest([guess.into(), watch.into(), rtol, -rtol, atol, -atol, rest, -rest]);
        Error::unless(
            rtol == -minus_rtol && atol == -minus_atol,
            "all processes must ask for the same tolerance",
        )?;
        Error::unless(
            rest == -minus_rest,
            "all processes must agree on protection, a checkpoint and the null space",
        )?;
        Ok(Self { guess: guess > 0.0, watch: watch > 0.0 })
    }
}

impl Report {
    /// Turns one process's report into that of all: work and faults add up, and times are those of
    /// the slowest.
    pub(crate) fn pool(&mut self, space: &Space) {
        let communicator = space.communicator();
        if communicator.size() == 1 {
            return;
        }
        let tally = &mut self.tally;
        let totals = [
            &mut tally.reliable_flops,
            &mut tally.unreliable_flops,
            &mut tally.reliable_bytes,
            &mut tally.unreliable_bytes,
            &mut tally.refreshed_bytes,
            &mut tally.faults_injected,
            &mut tally.faults_detected,
            &mut tally.repairs,
            &mut self.breakdowns,
            &mut self.memory.reliable,
            &mut self.memory.refreshable,
            &mut self.memory.unreliable,
            &mut self.memory.unprotected,
        ];
        let counts: Vec<_> = totals.into_iter().chain(&mut self.fault_history).collect();
        let mut sums: Vec<_> = counts.iter().map(|count| **count as f64).collect();
        communicator.sum(Reliable::from_mut(&mut sums));
        counts.into_iter().zip(sums).for_each(|(count, sum)| *count = sum as u64);

        let whole = self.setup_seconds + self.solve_seconds;
        let [steps, setup, whole] = space.largest([tally.steps as f64, self.setup_seconds, whole]);
        (tally.steps, self.setup_seconds, self.solve_seconds) =
            (steps as u64, setup, whole - setup);
    }
}
