//! A sandbox for code that cannot be trusted to return: a process of its own.
//!
//! The host starts any program as a [`Worker`], and that program calls [`serve`]. The two share
//! vectors through a memfd. A guest that hangs is killed at its deadline, and one that has died is
//! started again for the next call.
//!
//! ```no_run
//! use std::{process::Command, time::Duration};
//! use reliab_core::{Unreliable, check::Finite, worker};
//!
//! if worker::is_guest() {
//!     worker::serve(|input: &[f64], output: &mut [f64]| output[0] = input.iter().sum())?;
//! }
//! let program = Command::new(std::env::current_exe()?);
//! let guest = worker::Worker::start("it only adds", program, Duration::from_secs(1))?;
//! let mut sum = Unreliable::new([0.0]);
//! guest.call(&Unreliable::new([1.0, 2.0])[..], &mut sum[..])?;
//! assert_eq!(*sum.promote(Finite)?, [3.0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The guest is started afresh and never forked, since a forked child has no thread pool. So it builds
//! or loads its own data, again at each restart. A start may take the deadline, or a minute. The guest's
//! standard input is its line to the host, and once it serves, it ends when the host does. At the
//! deadline its whole process group is killed.

mod channel;
mod guest;
mod process;

use std::marker::PhantomData;
use std::process::{Command, ExitStatus};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{fmt, io};

pub use guest::{is_guest, serve};

use crate::meter;
use crate::number::Number;
use crate::value::Unreliable;
use process::Process;

/// Why a guest gave no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WorkerError {
    /// Its program could not be run, or the system refused a resource.
    #[error("cannot run the worker: {0}")]
    System(#[from] io::Error),
    /// It ended before it answered.
    #[error("the worker ended without an answer ({0})")]
    Died(ExitStatus),
    /// It did not answer in time, and was killed.
    #[error("the worker passed its deadline")]
    Deadline,
    /// It serves another type of number.
    #[error("the worker does not serve the host's type of number")]
    WrongType,
    /// [`serve`] was called in a process that no [`Worker`] started.
    #[error("this process was not started as a worker")]
    NoHost,
}

/// A guest process that maps vectors of `T` to vectors of `T`. Dropping it kills the guest.
pub struct Worker<T> {
    state: Mutex<State>,
    deadline: Duration,
    number: PhantomData<fn(T) -> T>,
}

struct State {
    program: Command,
    process: Option<Process>,
    failures: u64,
    /// A system call cannot survive a lost page, so the vectors go through reliable memory.
    staging: Vec<u8>,
}

impl<T: Number> Worker<T> {
    /// Starts `program` and waits until it calls [`serve`]. Each call may take `deadline`. A start
    /// may take that long too, or a minute if that is more. The guest's standard input is taken.
    ///
    /// The guest sees bare unreliable values, so this is an endorsement, which the audit lists with
    /// its reason.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:endorse"))]
    pub fn start(
        reason: &'static str,
        mut program: Command,
        deadline: Duration,
    ) -> Result<Self, WorkerError> {
        let _ = reason;
        let process = Some(Process::start(&mut program, channel::tag::<T>(), deadline)?);
        let state = State { program, process, failures: 0, staging: Vec::new() };
        Ok(Self { state: Mutex::new(state), deadline, number: PhantomData })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Has the guest compute `output` from `input`. A failure counts as a detected fault, and leaves
    /// `output` as it was.
    pub fn call(
        &self,
        input: &Unreliable<[T]>,
        output: &mut Unreliable<[T]>,
    ) -> Result<(), WorkerError> {
        let (input, output) = (&input.value, &mut output.value);
        let mut state = self.state();
        let vectors = (bytemuck::cast_slice(input), bytemuck::cast_slice_mut(output));
        state.call(channel::tag::<T>(), vectors, self.deadline).inspect_err(|_| {
            state.failures += 1;
            meter::fault_detected();
        })
    }

    /// How many calls have failed.
    pub fn failures(&self) -> u64 {
        self.state().failures
    }
}

impl State {
    fn call(
        &mut self,
        tag: channel::Tag,
        (input, output): (&[u8], &mut [u8]),
        deadline: Duration,
    ) -> Result<(), WorkerError> {
        let mut process = match self.process.take() {
            Some(process) => process,
            None => Process::start(&mut self.program, tag, deadline)?,
        };
        self.staging.clear();
        self.staging.extend_from_slice(input);
        process.exchange(&mut self.staging, output.len(), deadline)?;
        output.copy_from_slice(&self.staging);
        self.process = Some(process);
        Ok(())
    }
}

impl<T> fmt::Debug for Worker<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Worker").field("deadline", &self.deadline).finish_non_exhaustive()
    }
}
