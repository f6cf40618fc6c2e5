//! One run, on the thread that it has to itself.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use reliab_core::Runtime;
use reliab_core::fault::{Event, FaultModel, Region, Site};
use reliab_core::traffic::Traffic;

use crate::external::{Outcome, Request};
use crate::subject::{Attempt, Work};
use crate::{Campaign, Class, Door, Error, Faults, Run, Subject};

#[derive(Debug, Clone, Copy, Hash)]
pub(crate) struct Limits {
    pub(crate) time: Duration,
    pub(crate) steps: u64,
}

#[derive(Clone)]
pub(crate) struct Trial {
    pub(crate) index: usize,
    pub(crate) subject: Arc<Subject>,
    pub(crate) faults: Faults,
    pub(crate) seed: u64,
    pub(crate) limits: Limits,
    /// Whether to note what each step offers to faults.
    pub(crate) survey: bool,
    /// Whether to count what reaches each door.
    pub(crate) watched: bool,
    /// What reached them in the subject's fault-free run, unless this is that run.
    pub(crate) usual: Option<Arc<Traffic>>,
}

pub(crate) struct Finished {
    pub(crate) run: Run,
    pub(crate) survey: Vec<Vec<Region>>,
    pub(crate) traffic: Arc<Traffic>,
}

#[derive(Default)]
struct Seen {
    steps: AtomicU64,
    /// Set before unwinding, since the algorithm's own sandbox may catch that.
    overrun: OnceLock<String>,
    survey: Mutex<Vec<Vec<Region>>>,
}

/// A model that injects nothing and draws no random number. It unwinds a run that must end.
struct Watchdog {
    limits: Limits,
    started: Instant,
    survey: bool,
    cancelled: Arc<AtomicBool>,
    seen: Arc<Seen>,
}

impl Limits {
    fn passed(self, time: Duration, steps: u64) -> Option<String> {
        if steps > self.steps {
            return Some(format!("it passed the limit of {} steps", self.steps));
        }
        (time > self.time).then(|| format!("it passed the limit of {:?}", self.time))
    }
}

impl FaultModel for Watchdog {
    fn strike(&mut self, event: Event, site: &mut Site<'_>) {
        let seen = &self.seen;
        let step = u64::from(event.offers_memory());
        let steps = seen.steps.fetch_add(step, Relaxed) + step;
        // With more steps than this, the plan is refused anyway.
        if self.survey && step == 1 && steps <= Campaign::MAX_RUNS as u64 {
            seen.survey.lock().unwrap_or_else(PoisonError::into_inner).push(site.regions());
        }
        if let Some(overrun) = self.limits.passed(self.started.elapsed(), steps) {
            seen.overrun.get_or_init(|| overrun);
        }
        // A second unwinding, from a destructor, would abort the process.
        if (seen.overrun.get().is_some() || self.cancelled.load(Relaxed))
            && !std::thread::panicking()
        {
            panic::resume_unwind(Box::new("the campaign ended this run"));
        }
    }
}

impl Trial {
    pub(crate) fn perform(&self, cancelled: Arc<AtomicBool>) -> Result<Finished, Error> {
        match &self.subject.work {
            Work::Algorithm(algorithm) => Ok(self.under_faults(&**algorithm, cancelled)),
            Work::External(run) => {
                let seed = (!self.faults.is_none()).then_some(self.seed);
                let Outcome { class, detail, time, hits, misses } =
                    run(&Request { seed, cancelled: &cancelled }).map_err(Error::Subject)?;
                let faults_injected = hits.len() as u64;
                let run = Run { faults_injected, hits, misses, ..self.record(class, detail, time) };
                Ok(Finished { run, survey: Vec::new(), traffic: Arc::default() })
            }
        }
    }

    fn under_faults(
        &self,
        algorithm: &dyn Fn(u64) -> Attempt,
        cancelled: Arc<AtomicBool>,
    ) -> Finished {
        let (started, seen) = (Instant::now(), Arc::<Seen>::default());
        let watchdog = Watchdog {
            limits: self.limits,
            started,
            survey: self.survey,
            cancelled,
            seen: Arc::clone(&seen),
        };
        let mut slot = None;
        let attempt = caught(|| {
            let runtime = Runtime::new(self.seed).with(watchdog).with((self.faults.make)());
            let runtime = if self.watched { runtime.watched(self.usual.clone()) } else { runtime };
            let runtime = slot.insert(if self.faults.logged { runtime.logged() } else { runtime });
            runtime.install(|| algorithm(self.seed))
        });
        let (time, steps) = (started.elapsed(), seen.steps.load(Relaxed));
        let overrun = seen.overrun.get().cloned().or_else(|| self.limits.passed(time, steps));
        let mut run = match (overrun, attempt) {
            (Some(overrun), _) => self.record(Class::TimedOut, overrun, time),
            (_, Err(panic)) => self.record(Class::Crashed, panic, time),
            (_, Ok(Err(complaint))) => self.record(Class::ReportedFailure, complaint, time),
            (_, Ok(Ok(judge))) => match caught(judge) {
                Err(panic) => self.record(Class::Crashed, format!("in the judge: {panic}"), time),
                Ok(verdict) => {
                    let class = if verdict.right { Class::Correct } else { Class::SilentlyWrong };
                    Run { error: verdict.error, ..self.record(class, String::new(), time) }
                }
            },
        };
        run.steps = steps;
        if let Some(runtime) = &slot {
            let tally = runtime.tally();
            run.faults_injected = tally.faults_injected;
            run.faults_detected = tally.faults_detected;
            run.flops = tally.reliable_flops.saturating_add(tally.unreliable_flops);
            run.fault_log =
                runtime.log().filter(|_| run.class != Class::Correct).map(ToString::to_string);
        }
        let survey =
            std::mem::take(&mut *seen.survey.lock().unwrap_or_else(PoisonError::into_inner));
        let traffic = slot.and_then(|mut runtime| runtime.take_traffic()).unwrap_or_default();
        run.doors = Door::all(&traffic, run.class);
        Finished { run, survey, traffic: Arc::new(traffic) }
    }

    /// The record of this trial, with nothing counted.
    pub(crate) fn record(&self, class: Class, detail: String, time: Duration) -> Run {
        Run {
            index: self.index,
            algorithm: self.subject.algorithm.clone(),
            problem: self.subject.problem.clone(),
            faults: self.faults.name.clone(),
            seed: self.seed,
            class,
            error: None,
            detail,
            faults_injected: 0,
            faults_detected: 0,
            steps: 0,
            flops: 0,
            extra_work: None,
            seconds: time.as_secs_f64(),
            replay: None,
            fault_log: None,
            hits: Vec::new(),
            misses: 0,
            doors: Vec::new(),
        }
    }
}

/// The result of `work`, or the message of its panic.
fn caught<R>(work: impl FnOnce() -> R) -> Result<R, String> {
    let message = |payload: Box<dyn Any + Send>| match payload.downcast::<String>() {
        Ok(text) => *text,
        Err(other) => {
            other.downcast::<&str>().map_or("a panic with no message", |text| *text).to_owned()
        }
    };
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(message)
}
