//! Phases without `std`. No injector strikes them, and what they expose is still refreshed.

use super::{Lend, Lent, Operation};
use crate::failable::VisitorMut;
use crate::sealed::TOKEN;

#[inline]
pub(crate) fn run<D: Lend, O>(lent: D, body: impl for<'p> Fn(Lent<'p, D>) -> O) -> O {
    struct Entered<D: Lend>(D);
    impl<D: Lend> Drop for Entered<D> {
        fn drop(&mut self) {
            self.0.end(TOKEN);
        }
    }
    let mut phase = Entered(lent);
    phase.0.begin(TOKEN);
    body(phase.0.view(TOKEN))
}

#[inline]
pub(super) fn within_step<R>(part: impl FnOnce() -> R) -> R {
    part()
}

#[inline]
pub(super) fn as_exposed(visit: impl FnOnce()) {
    visit();
}

#[inline]
pub(super) fn step(_: &mut dyn FnMut(&mut VisitorMut<'_>)) {}

#[inline]
pub(super) fn computed(_: Operation, _: &mut dyn FnMut(&mut VisitorMut<'_>)) {}
