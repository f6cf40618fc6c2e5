//! What a campaign tests: an algorithm on a problem, with a judge.

use std::fmt::{self, Display};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::Run;
use crate::external::{Outcome, Request};
use crate::run::subject_name;

/// What a judge says of an answer. A plain `bool` converts into one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Verdict {
    pub(crate) right: bool,
    pub(crate) error: Option<f64>,
}

impl Verdict {
    /// Right if `error ≤ tolerance`, which a NaN is not. The reports show the error.
    pub fn at_most(error: f64, tolerance: f64) -> Self {
        Self { right: error <= tolerance, error: Some(error).filter(|error| error.is_finite()) }
    }
}

impl From<bool> for Verdict {
    fn from(right: bool) -> Self {
        Self { right, error: None }
    }
}

/// An answer that has yet to be judged, or the algorithm's own complaint.
pub(crate) type Attempt = Result<Box<dyn FnOnce() -> Verdict>, String>;

type Algorithm = dyn Fn(u64) -> Attempt + Send + Sync;
type External = dyn Fn(&Request<'_>) -> Result<Outcome, String> + Send + Sync;

/// How a subject's runs are made.
#[derive(Clone)]
pub(crate) enum Work {
    Algorithm(Arc<Algorithm>),
    External(Arc<External>),
}

type Command = dyn Fn(&Run) -> String + Send + Sync;

/// An algorithm on one problem, and the judge of its answers.
#[derive(Clone)]
pub struct Subject {
    pub(crate) algorithm: String,
    pub(crate) problem: String,
    pub(crate) work: Work,
    pub(crate) command: Option<Arc<Command>>,
    pub(crate) fingerprint: u64,
}

impl Subject {
    /// `algorithm` gets the run's seed and runs with the faults installed. It returns an answer, or
    /// an error if it knows that it has failed. `judge` runs afterwards, with no faults.
    ///
    /// Both must own their data (share it with an [`Arc`]), since a run that never returns outlives
    /// the campaign.
    pub fn new<A: 'static, E: Display, V: Into<Verdict>>(
        name: impl Into<String>,
        algorithm: impl Fn(u64) -> Result<A, E> + Send + Sync + 'static,
        judge: impl Fn(&A) -> V + Send + Sync + 'static,
    ) -> Self {
        let judge = Arc::new(judge);
        let attempt = move |seed| -> Attempt {
            let answer = algorithm(seed).map_err(|error| error.to_string())?;
            let judge = Arc::clone(&judge);
            Ok(Box::new(move || judge(&answer).into()))
        };
        Self::with_work(name.into(), Work::Algorithm(Arc::new(attempt)))
    }

    /// A subject that injects its own faults and keeps its own time limit. An error from `run` ends
    /// the campaign.
    pub fn external(
        name: impl Into<String>,
        run: impl Fn(&Request<'_>) -> Result<Outcome, String> + Send + Sync + 'static,
    ) -> Self {
        Self::with_work(name.into(), Work::External(Arc::new(run)))
    }

    fn with_work(algorithm: String, work: Work) -> Self {
        Self { algorithm, problem: String::new(), work, command: None, fingerprint: 0 }
    }

    /// Names the problem, for an algorithm that is tested on several.
    #[must_use]
    pub fn on(mut self, problem: impl Into<String>) -> Self {
        self.problem = problem.into();
        self
    }

    /// Gives the reports a command that repeats a run that was not correct.
    #[must_use]
    pub fn replay_command(
        mut self,
        command: impl Fn(&Run) -> String + Send + Sync + 'static,
    ) -> Self {
        self.command = Some(Arc::new(command));
        self
    }

    /// Identifies the settings and the data behind the names. A
    /// [journal](crate::Campaign::journal) that was written with others is refused.
    #[must_use]
    pub fn fingerprint(mut self, settings: impl Hash) -> Self {
        let mut hasher = twox_hash::XxHash3_64::new();
        settings.hash(&mut hasher);
        self.fingerprint = hasher.finish();
        self
    }

    pub(crate) fn name(&self) -> String {
        subject_name(&self.algorithm, &self.problem)
    }
}

impl fmt::Debug for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Subject").field(&self.name()).finish()
    }
}
