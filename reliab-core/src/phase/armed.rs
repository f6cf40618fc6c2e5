//! Phases and their strike points, as the fault runtime sees them.

use std::cell::Cell;

use super::{Frame, Interrupted, Lend, Lent, Operation, Output};
use crate::failable::VisitorMut;
use crate::fault::Event;
pub(super) use crate::fault::as_exposed;
use crate::sealed::TOKEN;
use crate::{guard, meter, runtime};

#[inline]
pub(crate) fn run<D: Lend, O: Output>(mut lent: D, body: impl for<'p> Fn(Lent<'p, D>) -> O) -> O {
    watched::<D, _>(|| enter(&mut lent, Frame::current().nested(), &body))
}

/// Runs a phase under the eyes of the guards around it.
#[inline]
pub(super) fn watched<D: Lend, R>(phase: impl FnMut() -> R) -> R {
    guard::watch(!Frame::current().armed, D::RESTORED, phase)
}

/// A number for the outermost phase that this thread is in, if it is in one. The next has another.
#[inline]
pub fn current() -> Option<u64> {
    let frame = Frame::current();
    frame.armed.then_some(frame.number)
}

#[inline]
pub(super) fn enter<D: Lend, O: Output>(
    lent: &mut D,
    frame: Frame,
    body: &impl for<'p> Fn(Lent<'p, D>) -> O,
) -> O {
    let phase = Entered { lent, enclosing: Frame::replace(frame) };
    phase.lent.begin(TOKEN);
    if !phase.enclosing.armed {
        runtime::arm();
    }
    meter::update(|tally| tally.phases += 1);
    let (first_step, first_result) = (meter::read().steps, RESULTS.get());

    let mut output = body(phase.lent.view(TOKEN));

    let (steps, results) = (meter::read().steps - first_step, RESULTS.get() - first_result);
    runtime::strike(Event::PhaseEnd { steps, results }, &mut |visitor| {
        output.visit(visitor, TOKEN);
        phase.lent.visit_written(visitor, TOKEN);
    });
    output
}

/// Ends the phase when it is dropped. User code never holds one, so it cannot be forgotten.
struct Entered<'a, D: Lend> {
    lent: &'a mut D,
    enclosing: Frame,
}

impl<D: Lend> Drop for Entered<'_, D> {
    #[inline]
    fn drop(&mut self) {
        Frame::replace(self.enclosing);
        self.lent.end(TOKEN);
        if !self.enclosing.armed {
            runtime::disarm();
        }
    }
}

#[inline]
pub(super) fn within_step<R>(part: impl FnOnce() -> R) -> R {
    struct Resume(Frame, u64);
    impl Drop for Resume {
        fn drop(&mut self) {
            Frame::replace(self.0);
            meter::update(|tally| tally.steps = self.1);
        }
    }
    let frame = Frame::current();
    let _resume = frame.armed.then(|| {
        Resume(Frame::replace(Frame { last_step: u64::MAX, ..frame }), meter::read().steps)
    });
    part()
}

#[inline]
pub(super) fn step(targets: &mut dyn FnMut(&mut VisitorMut<'_>)) {
    point(Event::Step, targets);
}

#[inline]
pub(super) fn computed(operation: Operation, result: &mut dyn FnMut(&mut VisitorMut<'_>)) {
    let event = match operation {
        Operation::Product => Event::Product,
        Operation::Kernel => Event::Kernel,
        Operation::Message => Event::Message,
    };
    point(event, result);
}

thread_local! {
    /// The results of kernels that this thread has offered to faults.
    static RESULTS: Cell<u64> = const { Cell::new(0) };
}

fn point(event: Event, targets: &mut dyn FnMut(&mut VisitorMut<'_>)) {
    let frame = Frame::current();
    if !frame.armed {
        return;
    }
    if frame.deadline.is_some_and(|deadline| std::time::Instant::now() >= deadline) {
        Interrupted::Deadline.unwind();
    }
    if event == Event::Step {
        if meter::read().steps >= frame.last_step {
            Interrupted::Budget.unwind();
        }
        meter::update(|tally| tally.steps += 1);
    } else if event.offers_result() {
        RESULTS.set(RESULTS.get() + 1);
    }
    runtime::strike(event, targets);
}
