//! Reliable parallel decisions: turning what one process knows into what all act on.

use std::fmt::Display;
use std::hash::{DefaultHasher, Hash, Hasher};

use reliab_core::Reliable;
use reliab_core::phase::{Interrupted, Outcome};

use super::Space;
use crate::Error;

/// Every process must call these together, outside any unreliable phase.
impl Space {
    /// The sum of each value over the processes.
    pub fn total<const K: usize>(&self, mut values: [f64; K]) -> [f64; K] {
        self.communicator().sum(Reliable::from_mut(&mut values));
        values
    }

    /// The maximum of each value over the processes.
    pub fn largest<const K: usize>(&self, mut values: [f64; K]) -> [f64; K] {
        self.communicator().max(Reliable::from_mut(&mut values));
        values
    }

    /// Whether `condition` holds on some process.
    pub fn any(&self, condition: bool) -> bool {
        self.largest([condition.into()]) != [0.0]
    }

    /// Whether `condition` holds on every process.
    pub fn all(&self, condition: bool) -> bool {
        !self.any(!condition)
    }

    /// How many processes, with this one, give the same `key`. They compare 53 bits of its hash.
    pub fn alike(&self, key: impl Hash) -> usize {
        let communicator = self.communicator();
        let mut hasher = DefaultHasher::new();
        key.hash(&mut hasher);
        let own = (hasher.finish() >> 11) as f64;
        let mut keys = vec![0.0; communicator.size()];
        keys[communicator.rank()] = own;
        communicator.sum(Reliable::from_mut(&mut keys));
        keys.into_iter().filter(|&key| key == own).count()
    }

    /// Where each process's rows start, given how many this one has, and then their number.
    pub fn starts(&self, rows: usize) -> Vec<usize> {
        let communicator = self.communicator();
        let mut counts = vec![0.0; communicator.size() + 1];
        counts[communicator.rank() + 1] = rows as f64;
        communicator.sum(Reliable::from_mut(&mut counts));
        let running = counts.iter().scan(0, |start, &count| {
            *start += count as usize;
            Some(*start)
        });
        running.collect()
    }

    /// Fails on every process if `result` is an error on any. The lowest such rank keeps its error,
    /// and the others get its message as [`Error::Elsewhere`].
    pub fn agree<R, E: Display + From<Error>>(&self, result: Result<R, E>) -> Result<R, E> {
        match self.failure_elsewhere(result.as_ref().err().map(|error| error as _)) {
            Some(error) => Err(error.into()),
            None => result,
        }
    }

    /// The first failure among the processes, unless it is this one's `own`.
    fn failure_elsewhere(&self, own: Option<&dyn Display>) -> Option<Error> {
        let (communicator, own) = (self.communicator(), own.map(ToString::to_string));
        let (rank, message) = communicator.first(own.as_deref())?;
        (rank != communicator.rank()).then_some(Error::Elsewhere { rank, message })
    }

    /// Agrees on how a sandboxed phase ended, in one reduction. If any process was interrupted, all
    /// are. The counts of steps and of detected faults become their maxima, and so does `claim`,
    /// such as a residual, which is `None` unless every process has one.
    pub fn settle<O>(&self, outcome: &mut Outcome<O>, claim: Option<f64>) -> Option<f64> {
        let interruption = match outcome.result {
            Ok(_) => 0.0,
            Err(Interrupted::Budget) => 1.0,
            Err(Interrupted::Deadline) => 2.0,
            Err(_) => 3.0,
        };
        let tally = &mut outcome.tally;
        let [worst, steps, detected, claim] = self.largest([
            interruption,
            tally.steps as f64,
            tally.faults_detected as f64,
            claim.filter(|claim| !claim.is_nan()).unwrap_or(f64::INFINITY),
        ]);
        (tally.steps, tally.faults_detected) = (steps as u64, detected as u64);
        if worst > interruption {
            outcome.result = Err(match worst as u8 {
                1 => Interrupted::Budget,
                2 => Interrupted::Deadline,
                _ => Interrupted::Panicked("on another process".into()),
            });
        }
        (worst == 0.0 && claim.is_finite()).then_some(claim)
    }
}
