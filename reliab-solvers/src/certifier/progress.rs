//! The record of a solve's iterations, and those who watch it: an observer, the clock, a signal and
//! a checkpoint.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::{Duration, Instant};

use reliab_core::Reliable;
use reliab_core::meter::{self, Tally};
use reliab_distributed::Share;
use reliab_linalg::{Activity, Scalar, interruptible};

use super::Certifier;
use crate::checkpoint::{self, Loaded, SystemDigest};
use crate::{Error, Progress, Status, breakdown};

/// An inner solve may run this long past the time limit, so that a short one is not wasted.
const GRACE: Duration = Duration::from_millis(250);

pub(super) struct Log {
    pub(super) inner_iterations: usize,
    pub(super) residuals: Vec<f64>,
    pub(super) faults: Vec<u64>,
    pub(super) first_tally: Tally,
    pub(super) first_breakdowns: u64,
    pub(super) started: Instant,
    pub(super) setup: Duration,
    /// The system that the checkpoint is for, and when that was last saved.
    saved: Option<(SystemDigest, Instant)>,
    /// It stays true if the caller's code panics.
    calling_out: bool,
    /// Whether the interrupt has cut an inner solve short. It need not say so twice.
    interrupted: bool,
}

impl Log {
    pub(super) fn new() -> Self {
        Self {
            inner_iterations: 0,
            residuals: Vec::new(),
            faults: vec![0],
            first_tally: meter::read(),
            first_breakdowns: breakdown::count(),
            started: Instant::now(),
            setup: Duration::ZERO,
            saved: None,
            calling_out: false,
            interrupted: false,
        }
    }
}

impl<T: Scalar> Certifier<'_, T> {
    /// Counts inner steps.
    pub fn count_steps(&mut self, steps: usize) {
        self.log.inner_iterations += steps;
    }

    /// The outer iterations that have been recorded.
    pub fn outer_iterations(&self) -> usize {
        self.log.residuals.len() - 1
    }

    pub(crate) fn inner_iterations(&self) -> usize {
        self.log.inner_iterations
    }

    /// Records an outer iteration with the method's `estimate` of `‖b − Ax‖`, which a
    /// [`certify`](Self::certify) that follows replaces. Gives a reason to stop, if the observer or
    /// the clock of any process has one, or the matrix has been found damaged.
    #[must_use]
    pub fn record(&mut self, estimate: f64) -> Option<Status> {
        self.record_ahead(estimate, &mut |_| {})
    }

    /// [`record`](Self::record) for a method that puts off moving `x`. If the observer or the
    /// checkpoint wants the iterate, `catch_up` makes the move on a copy.
    #[must_use]
    pub(crate) fn record_ahead(
        &mut self,
        estimate: f64,
        catch_up: &mut dyn FnMut(&mut Reliable<[T]>),
    ) -> Option<Status> {
        let progress = Progress {
            outer_iterations: self.log.residuals.len(),
            inner_iterations: self.log.inner_iterations,
            relative_residual: self.relative(estimate),
            faults_injected: meter::read().since(self.log.first_tally).faults_injected,
        };
        self.log.residuals.push(progress.relative_residual);
        self.log.faults.push(progress.faults_injected);
        let damage = self.halted.filter(|&status| status == Status::Corrupted);
        if !self.wishes.watch {
            return damage;
        }
        let mut iterate = |this: &Self| {
            let mut x = this.x.to_vec();
            catch_up(Reliable::from_mut(&mut x[..]));
            x
        };
        let x = self.goal.shows_x.then(|| iterate(self));
        self.log.calling_out = true;
        let shown = x.as_deref().unwrap_or_default();
        let observer = self.goal.observer.as_mut();
        let stopped = observer.is_some_and(|observer| observer(&progress, shown).is_break());
        self.log.calling_out = false;
        let [interrupted, late] = self.poll();
        let due = self.log.saved.zip(self.goal.checkpoint.as_ref());
        let due = due.is_some_and(|((_, last), file)| last.elapsed() >= file.interval());
        let [stopped, late, due] =
            self.space.largest([stopped || interrupted, late, due].map(f64::from));
        if due > 0.0 {
            self.save(&x.unwrap_or_else(|| iterate(self)));
        }
        self.halted = damage.or(ending([stopped, late]));
        self.halted
    }

    /// Runs `trials` as one outer iteration, which may certify any number of iterates, and
    /// [records](Self::record) the last.
    #[must_use]
    pub fn iteration(&mut self, trials: impl FnOnce(&mut Self)) -> Option<Status> {
        let earlier = self.outer_iterations();
        let entry = self.log.residuals[earlier];
        trials(self);
        self.log.residuals[earlier] = entry;
        self.record(self.r_norm)
    }

    /// Runs `work`, and counts its time as set-up.
    pub fn set_up<R>(&mut self, work: impl FnOnce() -> R) -> R {
        let started = Instant::now();
        let result = work();
        self.count_set_up(started.elapsed());
        result
    }

    pub(crate) fn count_set_up(&mut self, time: Duration) {
        self.log.setup += time;
    }

    /// [`set_up`](Self::set_up) that the time limit and the goal's interrupt cut short. The solve
    /// has then [halted](Self::halted) on all processes.
    pub(crate) fn set_up_within_limits<R>(&mut self, work: impl FnOnce() -> R) -> R {
        if !self.wishes.watch {
            return self.set_up(work);
        }
        let (started, mut reasons) = (Instant::now(), [false; 2]);
        let mut stop = || {
            reasons = self.poll();
            reasons.contains(&true)
        };
        let result = interruptible(&mut stop, || Activity::during("setting up", work));
        self.count_set_up(started.elapsed());
        self.halted = self.halted.or(ending(self.space.largest(reasons.map(f64::from))));
        result
    }

    /// Runs an inner `solve`, whose steps [ask](crate::inner::Request::must_end) the goal's
    /// interrupt. The next [`record`](Self::record) then ends the whole solve.
    pub(crate) fn inner_solve<R>(&mut self, solve: impl FnOnce(&Self) -> R) -> R {
        let Some(mut interrupt) = self.goal.interrupt.take() else { return solve(self) };
        let mut heard = Ok(false);
        // The sandbox would take the caller's panic for a fault.
        let mut stop = || {
            heard = catch_unwind(AssertUnwindSafe(&mut interrupt));
            !matches!(heard, Ok(false))
        };
        let work = || interruptible(&mut stop, || Activity::during("inner solve", || solve(self)));
        let result = catch_unwind(AssertUnwindSafe(work));
        (self.goal.interrupt, self.log.calling_out) = (Some(interrupt), heard.is_err());
        self.log.interrupted |= heard.unwrap_or_else(|panic| resume_unwind(panic));
        result.unwrap_or_else(|panic| resume_unwind(panic))
    }

    /// Whether this process is asked to stop, and whether its time is up.
    pub(crate) fn poll(&mut self) -> [bool; 2] {
        self.log.calling_out = true;
        let interrupted = self.log.interrupted
            || self.goal.interrupt.as_mut().is_some_and(|interrupt| interrupt());
        self.log.calling_out = false;
        [interrupted, self.time_left() == Some(Duration::ZERO)]
    }

    pub(crate) fn time_left(&self) -> Option<Duration> {
        self.goal.time_limit.map(|limit| limit.saturating_sub(self.log.started.elapsed()))
    }

    /// How long an inner solve may take from now.
    pub(crate) fn deadline(&self) -> Option<Duration> {
        let end = self.goal.time_limit?.saturating_add(GRACE);
        Some(end.saturating_sub(self.log.started.elapsed()))
    }

    pub(crate) fn deadline_instant(&self) -> Option<Instant> {
        Instant::now().checked_add(self.deadline()?)
    }

    /// Whether any process has something that watches the solve.
    pub(crate) fn is_watched(&self) -> bool {
        self.wishes.watch
    }

    /// Whether a panic that has been caught came from the observer or the interrupt.
    pub(crate) fn caller_panicked(&self) -> bool {
        self.log.calling_out
    }

    /// Counts as set-up the `time` that went into it before the solve began.
    pub(crate) fn backdate(&mut self, time: Duration) {
        self.log.started = self.log.started.checked_sub(time).unwrap_or(self.log.started);
        self.count_set_up(time);
    }

    /// Whether this solve has met a fault, on any process.
    pub(crate) fn saw_faults(&self) -> bool {
        let tally = meter::read().since(self.log.first_tally);
        let breakdowns = breakdown::count() - self.log.first_breakdowns;
        self.space.any(tally.faults_injected > 0 || tally.faults_detected > breakdowns)
    }

    /// Takes the iterate from the goal's checkpoint if it has one, and saves progress from now on.
    pub(crate) fn resume(&mut self, share: Share<'_, T>) -> Result<(), Error> {
        let (Some(file), None) = (self.goal.checkpoint.clone(), self.log.saved) else {
            return Ok(());
        };
        let (a, system) = (Reliable::from_ref(&share), SystemDigest::of(share, self.b.unchecked()));
        // A system that is named after its damage would be refused ever after.
        self.scrub(a);
        if self.halted.is_some() {
            return Ok(());
        }
        match checkpoint::load(&file, &system, &self.space, share.row_range())? {
            Loaded::Absent => {}
            Loaded::SetAside { warning } => self.findings.warn(warning),
            Loaded::Resumed { x, mended, .. } => {
                self.x.copy_from_slice(&x);
                self.findings.resumed = true;
                if !self.certify(a).is_finite() || self.converged() {
                    self.rewind(a);
                }
                if mended {
                    self.findings.warn("the checkpoint was damaged, and has been mended".into());
                }
            }
        }
        self.log.saved = Some((system, Instant::now()));
        Ok(())
    }

    /// A failure leaves the last checkpoint as it was, and is no reason to give up the solve.
    pub(super) fn save(&mut self, x: &[T]) {
        let (Some((system, _)), Some(file)) = (self.log.saved, &self.goal.checkpoint) else {
            return;
        };
        let (outer, inner) = (self.outer_iterations(), self.log.inner_iterations);
        if let Err(error) = checkpoint::save(file, &system, &self.space, x, outer, inner) {
            self.findings.warn(format!("progress was not saved: {error}"));
        }
        self.log.saved = Some((system, Instant::now()));
    }
}

fn ending([stopped, late]: [f64; 2]) -> Option<Status> {
    (stopped > 0.0).then_some(Status::Stopped).or((late > 0.0).then_some(Status::TimeLimit))
}
