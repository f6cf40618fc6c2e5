//! Unreliable phases: the stretches of a program in which faults strike.
//!
//! [`#[unreliable]`](macro@crate::unreliable) expands to [`run`] or to [`Sandbox::run`].
//!
//! Memory must not change under a live borrow, so faults strike at points where the algorithm has
//! its data to itself: at each [`step`], after each kernel ([`computed`]), and as the phase ends.

#[cfg_attr(not(feature = "std"), path = "unarmed.rs")]
mod armed;
mod bare;
#[cfg(feature = "std")]
mod frame;
mod lend;
pub(crate) mod parts;
mod points;
#[cfg(feature = "std")]
mod sandbox;
pub(crate) mod shaped;

#[cfg(feature = "std")]
pub use armed::current;
pub(crate) use armed::run as run_unchecked;
pub use bare::{Labelled, bare};
#[cfg(feature = "std")]
pub(crate) use frame::Frame;
pub use lend::{Lend, LendFor, Lent, Moved, Output, PhaseLocal, ReadOnly};
pub use parts::{Expose, ExposedParts};
pub use points::{Operation, Targets, computed, step, within_step};
#[cfg(feature = "std")]
pub use sandbox::{Interrupted, Outcome, Sandbox};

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
    armed::run(lent, body)
}
