//! Unreliable phases: the stretches of a program in which faults strike.
//!
//! [`#[unreliable]`](macro@crate::unreliable) expands to [`run`] or to [`Sandbox::run`].
//!
//! Memory must not change under a live borrow, so faults strike at points where the algorithm has
//! its data to itself: at each [`step`], after each kernel ([`computed`]), and as the phase ends.

mod frame;
mod lend;
pub(crate) mod parts;
mod points;
mod sandbox;

pub(crate) use frame::Frame;
pub use lend::{Lend, LendFor, Lent, Moved, Output, PhaseLocal, ReadOnly};
pub use parts::{Expose, ExposedParts};
pub use points::{Operation, Targets, computed, step, within_step};
pub use sandbox::{Interrupted, Outcome, Sandbox};

use crate::fault::Event;
use crate::sealed::TOKEN;
use crate::{meter, runtime};

/// Runs `body` as an unreliable phase: the form of `#[unreliable]` with no macro.
///
/// `body` is `Fn` and `Sync`, so it can read the reliable data around it but cannot write any. What it
/// may change is `lent`: see [`Lend`]. On every way out, a panic too, the runtime is disarmed and
/// the exposed data is refreshed.
///
/// ```
/// use reliab_core::{Refreshable, Unreliable, check::Finite, phase};
///
/// let mut a = Refreshable::new([1.0, 2.0]);
/// let mut sum = Unreliable::new(0.0);
/// phase::run((&mut a, &mut sum), |(a, sum)| *sum = a[0] + a[1]);
/// assert_eq!(*sum.promote(Finite)?, 3.0);
/// # Ok::<(), reliab_core::check::Rejected>(())
/// ```
#[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:phase"))]
#[inline]
pub fn run<D: Lend, O: Output>(lent: D, body: impl for<'p> Fn(Lent<'p, D>) -> O + ReadOnly) -> O {
    enter(lent, Frame::current().nested(), body)
}

/// A number for the outermost phase that this thread is in, if it is in one. The next has another.
#[inline]
#[doc(hidden)]
pub fn current() -> Option<u64> {
    let frame = Frame::current();
    frame.armed.then_some(frame.number)
}

#[inline]
fn enter<D: Lend, O: Output>(lent: D, frame: Frame, body: impl for<'p> Fn(Lent<'p, D>) -> O) -> O {
    let mut phase = Entered { lent, enclosing: Frame::replace(frame) };
    phase.lent.begin(TOKEN);
    if !phase.enclosing.armed {
        runtime::arm();
    }
    meter::update(|tally| tally.phases += 1);
    let (first_step, first_result) = (meter::read().steps, points::results());

    let mut output = body(phase.lent.view(TOKEN));

    let (steps, results) = (meter::read().steps - first_step, points::results() - first_result);
    runtime::strike(Event::PhaseEnd { steps, results }, &mut |visitor| {
        output.visit(visitor, TOKEN);
        phase.lent.visit_written(visitor, TOKEN);
    });
    output
}

/// Ends the phase when it is dropped. User code never holds one, so it cannot be forgotten.
struct Entered<D: Lend> {
    lent: D,
    enclosing: Frame,
}

impl<D: Lend> Drop for Entered<D> {
    #[inline]
    fn drop(&mut self) {
        Frame::replace(self.enclosing);
        self.lent.end(TOKEN);
        if !self.enclosing.armed {
            runtime::disarm();
        }
    }
}
