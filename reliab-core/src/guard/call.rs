//! Running a guarded function, and running it again if it may have read damaged data.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::ledger;
use crate::protect::{Attempt, persist};

const NONE: u32 = u32::MAX;

/// The guarded calls that a thread is in.
#[derive(Clone, Copy)]
struct Calls {
    depth: u32,
    /// Whether any of them is likely to be repeatable.
    repeatable: bool,
}

thread_local! {
    static CALLS: Cell<Calls> = const { Cell::new(Calls { depth: 0, repeatable: false }) };
    /// The depth of the outermost call that may have read damaged data.
    static SPOILT: Cell<u32> = const { Cell::new(NONE) };
    /// Whether some of that data is still damaged.
    static LOST: Cell<bool> = const { Cell::new(false) };
}

/// What unwinds to a call that is to be repeated.
struct Spoilt;

/// One run of a function's body.
#[derive(Clone, Copy)]
pub struct Run {
    name: &'static str,
    enclosing: Calls,
    first: bool,
}

/// Runs `body`, the function `name`, until a run has met no damage. Each run after the first begins
/// by restoring the arguments, which `repeatable` says is likely to work.
#[inline]
pub fn call<R>(name: &'static str, repeatable: bool, mut body: impl FnMut(Run) -> R) -> R {
    let enclosing = CALLS.get();
    let depth = enclosing.depth + 1;
    let mut run = Run { name, enclosing, first: true };
    let outcome = persist(|| {
        CALLS.set(Calls { depth, repeatable: repeatable || enclosing.repeatable });
        // The body's guards are dropped, and so checked, on its way out.
        let outcome = catch_unwind(AssertUnwindSafe(|| body(run)));
        CALLS.set(enclosing);
        if SPOILT.get() > depth || !run.recover() {
            return Attempt::Stands(outcome);
        }
        run.first = false;
        Attempt::Spoilt
    });
    match outcome {
        Ok(outcome) => outcome.unwrap_or_else(|panic| resume_unwind(panic)),
        Err(_) => run.stop("each repetition of the call met new damage"),
    }
}

impl Run {
    #[inline]
    pub fn is_first(self) -> bool {
        self.first
    }

    /// Whether to repeat this call. If an enclosing one is spoilt, that is left to it.
    #[cold]
    fn recover(self) -> bool {
        if SPOILT.get() <= self.enclosing.depth {
            leave_if_spoilt();
            return false;
        }
        SPOILT.set(NONE);
        if LOST.take() {
            self.stop("it could not be mended");
        }
        true
    }

    /// Has `save` copy the arguments that the body may change. They are sealed already, so a copy of
    /// damaged data is noticed, and made again. An enclosing call that can be repeated spares this.
    #[inline]
    pub fn prepare(self, mut save: impl FnMut() -> bool) {
        if self.first && !self.enclosing.repeatable {
            let saved = persist(|| match save() && ledger::scrub(depth(), true) {
                true => Attempt::Spoilt,
                false => Attempt::Stands(()),
            });
            saved.unwrap_or_else(|_| self.stop("each copy of its arguments met new damage"));
        }
    }

    /// What is needed of the argument `culprit` for this run. Without it the call ends.
    #[inline]
    pub fn require<T>(self, needed: Option<T>, culprit: &str) -> T {
        needed.unwrap_or_else(|| self.refuse(culprit))
    }

    #[cold]
    fn refuse(self, culprit: &str) -> ! {
        if self.enclosing.repeatable {
            spoil(self.enclosing.depth, false);
            leave_if_spoilt();
        }
        self.stop(&format!("the call cannot be repeated because of its argument `{culprit}`"))
    }

    #[cold]
    fn stop(self, why: &str) -> ! {
        panic!("reliable data of `{}` was damaged in memory, and {why}", self.name)
    }
}

pub(super) fn depth() -> u32 {
    CALLS.get().depth
}

pub(super) fn is_repeatable() -> bool {
    CALLS.get().repeatable
}

/// Notes that the call at `depth` may have read damaged data.
pub(super) fn spoil(depth: u32, lost: bool) {
    // A closure has guards of its own, and may run on a thread that is in no call.
    if depth == 0 {
        assert!(
            std::thread::panicking(),
            "reliable data of a closure was damaged in memory, and a closure cannot be repeated"
        );
        return;
    }
    SPOILT.set(SPOILT.get().min(depth));
    LOST.set(LOST.get() || lost);
}

/// Unwinds to a spoilt call, with no message. Where panics abort, its run goes on to its end.
pub(super) fn leave_if_spoilt() {
    if SPOILT.get() != NONE && cfg!(panic = "unwind") && !std::thread::panicking() {
        resume_unwind(Box::new(Spoilt));
    }
}
