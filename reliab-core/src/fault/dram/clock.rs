//! The thread that wakes each millisecond to draw faults. It never touches the data.
//!
//! Each waking takes a core from the solve. So the thread sleeps through the ticks in which no fault
//! is due, and is not started until one is near.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::arrivals::{Arrivals, Fault};

const TICK: Duration = Duration::from_millis(1);

/// The longest sleep.
const HORIZON: Duration = Duration::from_millis(100);

/// After this many ticks with no phase, the thread sleeps until there is one.
const IDLE_TICKS: u32 = 100;

#[derive(Default)]
pub(super) struct Clock {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
    started: bool,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    wake: Condvar,
}

#[derive(Default)]
struct State {
    /// The size of the failable memory, as the last step saw it.
    bytes: usize,
    /// In a phase, the moment up to which `byte_seconds` is reckoned.
    reckoned: Option<Instant>,
    /// The exposure for which nothing has been drawn yet.
    byte_seconds: f64,
    arrivals: Option<Arrivals>,
    drawn: Option<Instant>,
    queue: Vec<Fault>,
    idle_ticks: u32,
    stopped: bool,
}

impl State {
    fn reckon(&mut self) {
        if let Some(reckoned) = &mut self.reckoned {
            let now = Instant::now();
            self.byte_seconds += self.bytes as f64 * (now - *reckoned).as_secs_f64();
            *reckoned = now;
        }
    }

    /// The time until the next fault, if that is within the horizon.
    fn due(&self) -> Option<Duration> {
        let seconds = self.arrivals.as_ref()?.seconds_to_next(self.bytes);
        Duration::try_from_secs_f64(seconds).ok().filter(|&due| due < HORIZON)
    }

    fn draw(&mut self) {
        self.drawn = Some(Instant::now());
        self.reckon();
        if let Some(arrivals) = &mut self.arrivals {
            arrivals.advance(std::mem::take(&mut self.byte_seconds), &mut self.queue);
        }
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn tick_until_stopped(&self) {
        let mut state = self.lock();
        while !state.stopped {
            state.draw();
            state.idle_ticks += u32::from(state.reckoned.is_none());
            state = if state.idle_ticks > IDLE_TICKS {
                self.wake.wait(state).unwrap_or_else(PoisonError::into_inner)
            } else {
                let sleep = state.due().unwrap_or(HORIZON).max(TICK);
                self.wake.wait_timeout(state, sleep).unwrap_or_else(PoisonError::into_inner).0
            };
        }
    }
}

impl Clock {
    /// A phase begins.
    pub(super) fn resume(&mut self) {
        let mut state = self.shared.lock();
        state.reckoned = Some(Instant::now());
        if std::mem::take(&mut state.idle_ticks) > IDLE_TICKS {
            self.shared.wake.notify_one();
        }
    }

    /// A phase ends. Faults that are still queued strike in the next.
    pub(super) fn pause(&mut self) {
        let mut state = self.shared.lock();
        state.reckon();
        state.reckoned = None;
    }

    /// Takes the queued faults, at a step whose failable memory has this size.
    pub(super) fn step(&mut self, bytes: usize, arrivals: impl FnOnce() -> Arrivals) -> Vec<Fault> {
        let mut state = self.shared.lock();
        let first = state.arrivals.is_none();
        if !first && state.bytes != bytes {
            state.reckon();
        }
        state.bytes = bytes;
        if first {
            state.arrivals = Some(arrivals());
        }
        if !self.started && state.due().is_some() {
            self.started = true;
            let shared = Arc::clone(&self.shared);
            let thread = thread::Builder::new().name("reliab-dram".into());
            self.thread = thread.spawn(move || shared.tick_until_stopped()).ok();
        }
        // The step draws in the thread's place if that is asleep, late or missing.
        if state.drawn.is_none_or(|drawn| drawn.elapsed() > 2 * TICK) {
            state.draw();
        }
        std::mem::take(&mut state.queue)
    }
}

impl Drop for Clock {
    fn drop(&mut self) {
        if let Some(thread) = self.thread.take() {
            self.shared.lock().stopped = true;
            self.shared.wake.notify_one();
            let _ = thread.join();
        }
    }
}
