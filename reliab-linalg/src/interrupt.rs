//! Ending a long set-up early, for a time limit or a signal.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::ptr::NonNull;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use crate::{Activity, Error, fallible, team};

/// The entries that are worked on between two polls: from 0.1 ms to a few, as they are cached.
pub(crate) const WORK_PER_POLL: usize = 1 << 17;

/// The time between two polls of a thread that waits for others.
const WAIT_PER_POLL: Duration = Duration::from_millis(2);

/// Address space for a thread's stacks. A thread that starts without it aborts the process.
const THREAD_BYTES: usize = 4 << 20;

type Stop<'a> = dyn FnMut() -> bool + 'a;

thread_local! {
    /// Set only while the frame of [`with_stop`] that borrows the closure is on this thread's stack.
    static STOP: Cell<Option<NonNull<Stop<'static>>>> = const { Cell::new(None) };
}

/// Runs `work`. Each factorisation, ordering and equilibration that it starts on this thread calls
/// `stop` every few milliseconds, and ends with [`Error::Interrupted`] once that has said true.
///
/// `stop` is only ever called on this thread, and not again after it has said true. It may be
/// called ten thousand times a second, and a small set-up may not call it at all. An enclosing
/// call's `stop` still holds.
///
/// The fill-reducing orderings cannot be polled. On a large matrix they run on a thread of their
/// own, which a stop leaves to finish and to free its memory.
///
/// ```
/// use reliab_linalg::{Error, Scaling, interruptible, problems};
///
/// let a = problems::poisson(40)?;
/// let scales = interruptible(&mut || true, || Scaling::try_equilibrate(&a));
/// assert_eq!(scales.unwrap_err(), Error::Interrupted);
/// # Ok::<(), Error>(())
/// ```
pub fn interruptible<R>(stop: &mut dyn FnMut() -> bool, work: impl FnOnce() -> R) -> R {
    let (enclosing, mut stopped) = (STOP.get(), false);
    let mut either = || {
        // SAFETY: the enclosing frame outlives this one, and only this closure reaches its closure.
        stopped = stopped || stop() || enclosing.is_some_and(|mut stop| unsafe { stop.as_mut()() });
        stopped
    };
    with_stop(Some(&mut either), work)
}

/// Runs `work` to its end, for a caller that has no way to return an error.
pub(crate) fn uninterrupted<R>(work: impl FnOnce() -> R) -> R {
    with_stop(None, work)
}

fn with_stop<R>(stop: Option<&mut Stop<'_>>, work: impl FnOnce() -> R) -> R {
    struct Restore(Option<NonNull<Stop<'static>>>);

    impl Drop for Restore {
        fn drop(&mut self) {
            STOP.set(self.0);
        }
    }
    let erase = |stop: &mut Stop<'_>| {
        // SAFETY: only the lifetime changes, and `Restore` withdraws the pointer within the borrow.
        unsafe { std::mem::transmute::<NonNull<Stop<'_>>, NonNull<Stop<'static>>>(stop.into()) }
    };
    let _restore = Restore(STOP.replace(stop.map(erase)));
    work()
}

/// Fails if this thread's work is to stop.
#[cold]
pub fn poll() -> Result<(), Error> {
    let stopped = STOP.get().is_some_and(|mut stop| {
        // SAFETY: the closure is alive, and is withdrawn while it runs, so nothing calls it twice.
        uninterrupted(|| unsafe { stop.as_mut()() })
    });
    if stopped { Err(Error::Interrupted) } else { Ok(()) }
}

/// Counts work, and polls whenever enough is done.
#[derive(Default)]
pub struct Poller(usize);

impl Poller {
    /// Counts one step that has touched this many entries.
    #[inline]
    pub fn step(&mut self, entries: usize) -> Result<(), Error> {
        self.0 += entries + 1;
        if self.0 < WORK_PER_POLL {
            return Ok(());
        }
        self.0 = 0;
        poll()
    }

    /// [`step`](Self::step) for row `i` of the `rows` that make up the current [`Activity`].
    #[inline]
    pub fn row(&mut self, i: usize, rows: usize, entries: usize) -> Result<(), Error> {
        if self.0 + entries + 1 >= WORK_PER_POLL {
            Activity::advance(i as f64, rows as f64);
        }
        self.step(entries)
    }
}

/// The results of `task(i)` for each `i` below `count`, each on a thread of its own if there is
/// one. The calling thread polls for all, also while it waits.
pub fn map<R: Send>(
    count: usize,
    task: &(dyn Fn(usize) -> Result<R, Error> + Sync),
) -> Result<Vec<R>, Error> {
    let mut polled = Ok(());
    let results = team::collect(count, task, &mut |task| polled = for_each(count, task));
    polled.and(results.into_iter().collect())
}

fn for_each(count: usize, task: &(dyn Fn(usize) + Sync)) -> Result<(), Error> {
    if count == 1 || STOP.get().is_none() {
        team::for_each(count, count, task);
        return Ok(());
    }
    let (caller, next, stopped) = (thread::current(), AtomicUsize::new(0), AtomicBool::new(false));
    let outcomes = Mutex::new(Vec::new());
    let done = || outcomes.lock().unwrap_or_else(PoisonError::into_inner);
    // Any thread takes any task, so the caller waits only for those that are under way.
    let take_tasks = || {
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        for k in numbers.take_while(|&k| k < count) {
            let outcome = panic::catch_unwind(AssertUnwindSafe(|| task(k)));
            done().push(outcome);
            caller.unpark();
        }
    };
    let relay = || stopped.store(poll().is_err(), Relaxed);
    team::for_each(count, count, &|_| {
        if thread::current().id() != caller.id() {
            return with_stop(Some(&mut || stopped.load(Relaxed)), take_tasks);
        }
        take_tasks();
        while done().len() < count {
            relay();
            thread::park_timeout(WAIT_PER_POLL);
        }
    });
    let panicked = done().drain(..).find_map(Result::err);
    panicked.map_or_else(poll, |payload| panic::resume_unwind(payload))
}

/// Runs `work`, which cannot poll and touches about this many `entries`, on a thread that a stop
/// abandons. It runs on this one if it is short, if nothing can stop it, or if no thread is to be had.
pub fn abandonable<R: Send + 'static, W: FnOnce() -> Result<R, Error> + Send + 'static>(
    entries: f64,
    work: W,
) -> Result<R, Error> {
    /// Less work takes a few tens of milliseconds at most.
    const LONG: f64 = 1e7;
    if entries < LONG || STOP.get().is_none() || fallible::ensure(THREAD_BYTES).is_err() {
        return work();
    }
    poll()?;
    // The work is sent afterwards, because a thread that is refused drops its closure.
    let ((give, given), (answer, answered)) = (mpsc::sync_channel::<W>(1), mpsc::sync_channel(1));
    let serve = move || given.recv().is_ok_and(|work| answer.send(work()).is_ok());
    let Ok(worker) = thread::Builder::new().name("reliab-set-up".into()).spawn(serve) else {
        return work();
    };
    if let Err(mpsc::SendError(work)) = give.send(work) {
        return work();
    }
    loop {
        match answered.recv_timeout(WAIT_PER_POLL) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) => poll()?,
            Err(RecvTimeoutError::Disconnected) => {
                panic::resume_unwind(worker.join().expect_err("only a panic leaves no answer"))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stop_abandons_work_that_has_not_ended() {
        let ((release, released), mut polls) = (mpsc::channel::<()>(), 0);
        let mut third = || {
            polls += 1;
            polls == 3
        };
        let endless = move || Ok(released.recv());
        assert_eq!(
            interruptible(&mut third, || abandonable(1e9, endless)),
            Err(Error::Interrupted)
        );
        assert!(release.send(()).is_ok(), "the work was still waiting");
    }

    #[test]
    fn a_stop_reaches_another_thread_while_the_caller_waits() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
        let both = std::sync::Barrier::new(2);
        let results = pool.install(|| {
            let caller = thread::current().id();
            let task = |_| {
                both.wait();
                while thread::current().id() != caller {
                    poll()?;
                    thread::yield_now();
                }
                Ok(())
            };
            interruptible(&mut || true, || map(2, &task))
        });
        assert_eq!(results, Err(Error::Interrupted));
    }
}
