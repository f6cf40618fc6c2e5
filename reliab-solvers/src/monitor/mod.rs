//! The record of a solve, and what watches it: an observer, the clock, a signal and a checkpoint.

mod footprint;

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::{Duration, Instant};

use reliab_core::Reliable;
use reliab_core::meter::{self, Tally};
use reliab_core::phase::Sandbox;
use reliab_linalg::{Activity, Operator, Scalar, Space, interruptible};

pub(crate) use footprint::Footprint;

use crate::checkpoint::{self, SystemDigest};
use crate::goal::Watchers;
use crate::{Error, Progress, Status, breakdown};

/// An inner solve may run this long past the time limit, so that a short one is not wasted.
const GRACE: Duration = Duration::from_millis(250);

/// The relative residual and the faults so far, at the start and after each outer iteration.
pub(crate) struct Log {
    pub(crate) residuals: Vec<f64>,
    pub(crate) faults: Vec<u64>,
    pub(crate) inner_iterations: usize,
}

impl Log {
    pub(crate) fn new(residual: f64) -> Self {
        Self { residuals: vec![residual], faults: vec![0], inner_iterations: 0 }
    }
}

pub(crate) struct Monitor<'a, T> {
    pub(crate) space: Space,
    pub(crate) watchers: Watchers<'a, T>,
    /// Whether any process has one, so that all must agree on what they say.
    watched: bool,
    /// An end that no iteration can avert. It is the same on all processes.
    pub(crate) halted: Option<Status>,
    pub(crate) log: Log,
    /// The solve's own log, while `log` is that of a measurement.
    pub(crate) set_aside: Option<Log>,
    first_tally: Tally,
    first_breakdowns: u64,
    started: Instant,
    setup: Duration,
    /// The system that the checkpoint is for, and when that was last saved.
    pub(crate) saved: Option<(SystemDigest, Instant)>,
    /// It stays true if the observer or the interrupt panics.
    pub(crate) calling_out: bool,
    /// Whether the interrupt has cut an inner solve short. It need not say so twice.
    interrupted: bool,
    footprint: Cell<Footprint>,
    pub(crate) warnings: Vec<String>,
}

impl<'a, T: Scalar> Monitor<'a, T> {
    pub(crate) fn new(space: Space, watchers: Watchers<'a, T>) -> Self {
        Self {
            watched: space.any(watchers.any()),
            space,
            watchers,
            halted: None,
            log: Log::new(1.0),
            set_aside: None,
            first_tally: meter::read(),
            first_breakdowns: breakdown::count(),
            started: Instant::now(),
            setup: Duration::ZERO,
            saved: None,
            calling_out: false,
            interrupted: false,
            footprint: Cell::default(),
            warnings: Vec::new(),
        }
    }

    pub(crate) fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Fails on all processes if a product with `a` has failed on any.
    pub(crate) fn check_operator<A: Operator<T>>(&self, a: &Reliable<A>) -> Result<(), Error> {
        self.space.agree(Error::of_operator(&**a))
    }

    /// The outer iterations of the solve itself, also during a measurement.
    pub(crate) fn iterations(&self) -> usize {
        self.set_aside.as_ref().unwrap_or(&self.log).residuals.len() - 1
    }

    /// Logs an outer iteration, and gives a reason to stop if any process has one. `iterate` forms
    /// the `x` for the observer or the checkpoint, neither of which sees a measurement.
    pub(crate) fn record(
        &mut self,
        relative_residual: f64,
        iterate: &mut dyn FnMut() -> Vec<T>,
    ) -> Option<Status> {
        let progress = Progress {
            outer_iterations: self.log.residuals.len(),
            inner_iterations: self.log.inner_iterations,
            relative_residual,
            faults_injected: self.tally().0.faults_injected,
        };
        self.log.residuals.push(relative_residual);
        self.log.faults.push(progress.faults_injected);
        let damage = self.halted.filter(|&status| status == Status::Corrupted);
        if !self.watched {
            return damage;
        }
        let shown = self.set_aside.is_none();
        let due = self.saved.zip(self.watchers.checkpoint.as_ref());
        let due = due.is_some_and(|((_, last), file)| last.elapsed() >= file.interval());
        // Processes may have to form the iterate together.
        let [shows_x, due] = self.space.largest([self.watchers.shows_x, due].map(f64::from));
        let x = if shown && shows_x + due > 0.0 { iterate() } else { Vec::new() };
        self.calling_out = true;
        let observer = self.watchers.observer.as_mut().filter(|_| shown);
        let stopped = observer.is_some_and(|observer| observer(&progress, &x).is_break());
        self.calling_out = false;
        let [interrupted, late] = self.poll();
        self.halted = damage.or(self.ending([stopped || interrupted, late]));
        if shown && due > 0.0 {
            self.save(&x);
        }
        self.halted
    }

    /// Halts a solve that has no time at all.
    pub(crate) fn check_clock(&mut self) {
        if self.watched {
            self.halted = self.halted.or(self.ending([false, self.is_late()]));
        }
    }

    fn ending(&self, reasons: [bool; 2]) -> Option<Status> {
        let [stopped, late] = self.space.largest(reasons.map(f64::from));
        (stopped > 0.0).then_some(Status::Stopped).or((late > 0.0).then_some(Status::TimeLimit))
    }

    /// Runs `work`, and counts its time as set-up.
    pub(crate) fn set_up<R>(&mut self, work: impl FnOnce() -> R) -> R {
        let started = Instant::now();
        let result = work();
        self.setup += started.elapsed();
        result
    }

    /// [`set_up`](Self::set_up) that the time limit and the interrupt cut short. The solve has then
    /// halted on all processes.
    pub(crate) fn set_up_within_limits<R>(&mut self, work: impl FnOnce() -> R) -> R {
        if !self.watched {
            return self.set_up(work);
        }
        let (started, mut reasons) = (Instant::now(), [false; 2]);
        let mut stop = || {
            reasons = self.poll();
            reasons.contains(&true)
        };
        let result = interruptible(&mut stop, || Activity::during("setting up", work));
        self.setup += started.elapsed();
        self.halted = self.halted.or(self.ending(reasons));
        result
    }

    /// Runs an inner `solve`, whose steps [ask](crate::inner::Request::must_end) the interrupt. The
    /// next [`record`](Self::record) then ends the whole solve.
    pub(crate) fn inner_solve<R>(&mut self, solve: impl FnOnce(&Self) -> R) -> R {
        let Some(mut interrupt) = self.watchers.interrupt.take() else { return solve(self) };
        let mut answer = Ok(false);
        // The sandbox would take the caller's panic for a fault.
        let mut stop = || {
            answer = catch_unwind(AssertUnwindSafe(&mut interrupt));
            !matches!(answer, Ok(false))
        };
        let name = if self.set_aside.is_some() { "measuring the error" } else { "inner solve" };
        let work = || interruptible(&mut stop, || Activity::during(name, || solve(self)));
        let result = catch_unwind(AssertUnwindSafe(work));
        (self.watchers.interrupt, self.calling_out) = (Some(interrupt), answer.is_err());
        self.interrupted |= answer.unwrap_or_else(|panic| resume_unwind(panic));
        result.unwrap_or_else(|panic| resume_unwind(panic))
    }

    /// Whether this process is asked to stop, and whether its time is up.
    fn poll(&mut self) -> [bool; 2] {
        self.calling_out = true;
        let interrupted =
            self.interrupted || self.watchers.interrupt.as_mut().is_some_and(|asks| asks());
        self.calling_out = false;
        [interrupted, self.is_late()]
    }

    fn is_late(&self) -> bool {
        self.watchers.time_limit.is_some_and(|limit| self.started.elapsed() >= limit)
    }

    /// How long an inner solve may take from now.
    pub(crate) fn deadline(&self) -> Option<Duration> {
        let end = self.watchers.time_limit?.saturating_add(GRACE);
        Some(end.saturating_sub(self.started.elapsed()))
    }

    pub(crate) fn deadline_instant(&self) -> Option<Instant> {
        Instant::now().checked_add(self.deadline()?)
    }

    /// The limits of a phase: its `steps`, the solve's time limit, and any `deadline` of its own.
    pub(crate) fn sandbox(&self, steps: usize, deadline: Option<Duration>) -> Sandbox {
        let deadline = self.deadline().into_iter().chain(deadline).min();
        deadline.into_iter().fold(Sandbox::new().budget(steps as u64), Sandbox::deadline)
    }

    /// Counts as set-up the `time` that went into it before the solve began.
    pub(crate) fn backdate(&mut self, time: Duration) {
        self.started = self.started.checked_sub(time).unwrap_or(self.started);
        self.setup += time;
    }

    /// The seconds of set-up, and all the others.
    pub(crate) fn seconds(&self) -> [f64; 2] {
        [self.setup, self.started.elapsed().saturating_sub(self.setup)].map(|it| it.as_secs_f64())
    }

    /// This process's faults and work so far, and the breakdowns, which are not among them.
    pub(crate) fn tally(&self) -> (Tally, u64) {
        let mut tally = meter::read().since(self.first_tally);
        let breakdowns = breakdown::count().saturating_sub(self.first_breakdowns);
        tally.faults_detected = tally.faults_detected.saturating_sub(breakdowns);
        (tally, breakdowns)
    }

    /// A failure leaves the last checkpoint as it was, and is no reason to give up the solve.
    pub(crate) fn save(&mut self, x: &[T]) {
        let (Some((system, _)), Some(file)) = (self.saved, &self.watchers.checkpoint) else {
            return;
        };
        let (outer, inner) = (self.iterations(), self.log.inner_iterations);
        if let Err(error) = checkpoint::save(file, &system, &self.space, x, outer, inner) {
            self.warn(format!("progress was not saved: {error}"));
        }
        self.saved = Some((system, Instant::now()));
    }
}
