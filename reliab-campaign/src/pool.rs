//! Runs trials side by side, each on a new thread that can be left behind.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::trial::{Finished, Trial};
use crate::{Class, Ending, Error};

/// The longest wait between two looks at the clock.
const TICK: Duration = Duration::from_millis(50);
/// How long a run that must end has to reach its next strike point.
const GRACE: Duration = Duration::from_secs(1);
/// That of a main thread, so that what runs alone also runs in a campaign.
const STACK_BYTES: usize = 8 << 20;

pub(crate) struct Pool {
    threads: usize,
    most_abandoned: usize,
    abandoned: Vec<JoinHandle<()>>,
    cancelled: Arc<AtomicBool>,
    pub(crate) ending: Ending,
}

/// The index of a trial, and its end.
type Arrival = (usize, Result<Finished, Error>);

/// Takes the trial that has just finished, if one has, and says whether to go on.
pub(crate) type Sink<'a> = dyn FnMut(Option<Finished>) -> Result<ControlFlow<()>, Error> + 'a;

impl Pool {
    pub(crate) fn new(threads: usize, most_abandoned: usize) -> Self {
        Self {
            threads,
            most_abandoned,
            abandoned: Vec::new(),
            cancelled: Arc::default(),
            ending: Ending::Complete,
        }
    }

    /// The threads that were left behind and have not ended since.
    pub(crate) fn abandoned(&self) -> usize {
        self.abandoned.iter().filter(|thread| !thread.is_finished()).count()
    }

    pub(crate) fn run(&mut self, trials: &[&Trial], sink: &mut Sink<'_>) -> Result<(), Error> {
        let (sender, receiver) = mpsc::channel::<Arrival>();
        let (mut waiting, mut running) = (trials.iter(), BTreeMap::new());
        let mut stopped: Option<Instant> = None;
        loop {
            while self.ending == Ending::Complete && running.len() < self.threads {
                let Some(&trial) = waiting.next() else { break };
                if self.abandoned() > self.most_abandoned {
                    self.ending = Ending::TooManyAbandoned;
                } else {
                    running
                        .insert(trial.index, (trial, Instant::now(), self.start(trial, &sender)?));
                }
            }
            if running.is_empty() || stopped.is_some_and(|at| at.elapsed() > GRACE) {
                self.abandoned.extend(running.into_values().map(|(_, _, thread)| thread));
                return Ok(());
            }

            let arrived = receiver.recv_timeout(TICK).into_iter().chain(receiver.try_iter());
            // What an abandoned thread sends comes too late.
            let mut finished: Vec<_> = arrived
                .filter_map(|(index, done)| running.remove(&index).and(Some(done)))
                .collect();
            for (index, (trial, started, thread)) in std::mem::take(&mut running) {
                if started.elapsed() <= trial.limits.time.saturating_add(GRACE) {
                    running.insert(index, (trial, started, thread));
                    continue;
                }
                self.abandoned.push(thread);
                let detail = format!(
                    "it passed the limit of {:?}, and its thread was abandoned",
                    trial.limits.time
                );
                finished.push(Ok(Finished {
                    run: trial.record(Class::TimedOut, detail, started.elapsed()),
                    survey: Vec::new(),
                    traffic: Arc::default(),
                }));
            }
            // A cancelled run says nothing of the algorithm.
            if stopped.is_some() {
                continue;
            }
            let mut stop = finished.is_empty() && sink(None)?.is_break();
            for done in finished {
                stop |= sink(Some(done?))?.is_break();
            }
            if stop {
                (self.ending, stopped) = (Ending::Stopped, Some(Instant::now()));
                self.cancelled.store(true, Relaxed);
            }
        }
    }

    fn start(
        &self,
        trial: &Trial,
        sender: &mpsc::Sender<Arrival>,
    ) -> Result<JoinHandle<()>, Error> {
        let builder =
            thread::Builder::new().name(format!("run {}", trial.index)).stack_size(STACK_BYTES);
        let (trial, sender, cancelled) =
            (trial.clone(), sender.clone(), Arc::clone(&self.cancelled));
        builder
            .spawn(move || drop(sender.send((trial.index, trial.perform(cancelled)))))
            .map_err(Error::Thread)
    }
}

/// After an error too, no run goes on past its next strike point.
impl Drop for Pool {
    fn drop(&mut self) {
        self.cancelled.store(true, Relaxed);
    }
}
