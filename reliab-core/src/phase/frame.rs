//! Whether this thread is in a phase, and under which limits.

use std::cell::Cell;
use std::time::Instant;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Frame {
    pub(super) armed: bool,
    /// Which of the thread's outermost phases this is.
    pub(super) number: u64,
    /// The value of the thread's step count past which no step may begin.
    pub(super) last_step: u64,
    pub(super) deadline: Option<Instant>,
}

thread_local! {
    static FRAME: Cell<Frame> = const { Cell::new(Frame::OUTSIDE) };
    static BEGUN: Cell<u64> = const { Cell::new(0) };
}

impl Frame {
    pub(crate) const OUTSIDE: Self =
        Self { armed: false, number: 0, last_step: u64::MAX, deadline: None };

    #[inline]
    pub(super) fn current() -> Self {
        FRAME.get()
    }

    #[inline]
    pub(crate) fn replace(frame: Self) -> Self {
        FRAME.replace(frame)
    }

    /// The frame of a phase inside this one, which inherits its limits.
    #[inline]
    pub(super) fn nested(self) -> Self {
        if self.armed {
            return self;
        }
        BEGUN.set(BEGUN.get() + 1);
        Self { armed: true, number: BEGUN.get(), ..self }
    }
}
