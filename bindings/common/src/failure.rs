//! Getting a callback's failure past a solver that expects none.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Why a callback failed, in its own language's terms.
pub type Failure = Box<dyn std::error::Error + Send + Sync>;

/// Why a solve has no result.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The library refused the input.
    #[error(transparent)]
    Refused(reliab_solvers::Error),
    /// The first failure of a callback.
    #[error("{0}")]
    Callback(Failure),
    /// The caller's data, or a copy of it, is lost.
    #[error(
        "faults in memory have damaged the system or its solution beyond repair: load the data and solve again"
    )]
    Corrupted,
}

impl Error {
    pub(crate) fn parameter(cause: &str) -> Self {
        reliab_solvers::Error::Parameter(cause.to_owned()).into()
    }

    /// Whether the cause is a lack of memory.
    pub fn is_out_of_memory(&self) -> bool {
        matches!(self, Self::Refused(reliab_solvers::Error::OutOfMemory(_)))
    }
}

impl From<reliab_solvers::Error> for Error {
    fn from(error: reliab_solvers::Error) -> Self {
        match error {
            reliab_solvers::Error::Corrupted(_) => Self::Corrupted,
            other => Self::Refused(other),
        }
    }
}

impl From<reliab_linalg::Error> for Error {
    fn from(error: reliab_linalg::Error) -> Self {
        Self::Refused(error.into())
    }
}

impl From<reliab_core::protect::Corrupted> for Error {
    fn from(_: reliab_core::protect::Corrupted) -> Self {
        Self::Corrupted
    }
}

impl From<reliab_core::OutOfMemory> for Error {
    fn from(error: reliab_core::OutOfMemory) -> Self {
        Self::Refused(error.into())
    }
}

/// Keeps the first failure of any callback until the solve has ended. After it none is called,
/// unless processes share them.
#[derive(Default)]
pub(crate) struct Latch {
    first: Mutex<Option<Failure>>,
    /// Whether there is one, which is asked at each step of a solve.
    failed: AtomicBool,
    /// Callbacks that communicate must go on being called, or the other processes would wait.
    collective: AtomicBool,
}

impl Latch {
    pub(crate) fn set_collective(&self, collective: bool) {
        self.collective.store(collective, Relaxed);
    }

    /// The result of `callback`, unless it or an earlier one has failed.
    pub(crate) fn call<R>(&self, callback: impl FnOnce() -> Result<R, Failure>) -> Option<R> {
        let failed = self.failed.load(Relaxed);
        if failed && !self.collective.load(Relaxed) {
            return None;
        }
        let result = callback().map_err(|failure| {
            self.first().get_or_insert(failure);
            self.failed.store(true, Relaxed);
        });
        result.ok().filter(|_| !failed)
    }

    pub(crate) fn take(&self) -> Result<(), Error> {
        let first = self.failed.swap(false, Relaxed).then(|| self.first().take());
        first.flatten().map_or(Ok(()), |failure| Err(Error::Callback(failure)))
    }

    fn first(&self) -> MutexGuard<'_, Option<Failure>> {
        self.first.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
