//! What the processes that share a system must agree on as a solve begins and ends.

use reliab_core::Reliable;
use reliab_linalg::{Scalar, Space};

use crate::{Error, Goal, Report};

impl<T: Scalar> Goal<'_, T> {
    /// Fails on all processes unless they ask for the same.
    pub(crate) fn check_alike(&self, space: &Space, protect: bool) -> Result<(), Error> {
        let differ = |value: f64| {
            let [most, minus_least] = space.largest([value, -value]);
            most != -minus_least
        };
        let asked = [self.rtol, self.atol, self.accuracy].map(|it| differ(it.unwrap_or(-1.0)));
        Error::unless(
            !asked.contains(&true),
            "all processes must ask for the same tolerance and accuracy",
        )?;
        let saves = usize::from(self.watchers.checkpoint.is_some());
        Error::unless(
            !differ((4 * self.null_space.len() + 2 * saves + usize::from(protect)) as f64),
            "all processes must agree on protection, a checkpoint and the null space",
        )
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
            &mut tally.retired_pages,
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
