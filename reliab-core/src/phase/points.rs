//! The points within a phase at which faults strike.

use super::armed;
use crate::failable::{Failable, VisitorMut};
use crate::level::Level;
use crate::refreshable::View;
use crate::sealed::{TOKEN, Token};
use crate::value::At;

/// Data at level `L` that is offered to faults: `&mut At<L, _>`, `&mut View<L, _>`, or a tuple.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be offered to faults at level `{L}`",
    note = "pass `&mut` unreliable data, `&mut` exposed data, or a tuple of them, all at one level"
)]
pub trait Targets<L> {
    #[doc(hidden)]
    fn visit(&mut self, visitor: &mut VisitorMut<'_>, _: Token);
}

#[diagnostic::do_not_recommend]
impl<L: Level, T: Failable + ?Sized> Targets<L> for &mut At<L, T> {
    fn visit(&mut self, visitor: &mut VisitorMut<'_>, _: Token) {
        self.value.visit_mut(visitor);
    }
}

#[diagnostic::do_not_recommend]
impl<L: Level, T: Failable> Targets<L> for &mut View<'_, L, T> {
    fn visit(&mut self, visitor: &mut VisitorMut<'_>, _: Token) {
        if let Some(data) = self.failable() {
            armed::as_exposed(|| data.visit_mut(visitor));
        }
    }
}

macro_rules! tuple {
    () => {};
    ($($T:ident $i:tt),+) => {
        #[diagnostic::do_not_recommend]
        impl<L, $($T: Targets<L>),+> Targets<L> for ($($T,)+) {
            fn visit(&mut self, visitor: &mut VisitorMut<'_>, token: Token) {
                $(self.$i.visit(visitor, token);)+
            }
        }
    };
}
crate::for_tuples!(tuple);

/// Begins one step of an iteration, and offers the algorithm's data to memory faults.
///
/// It does nothing at the reliable level, or outside a phase. In a [`Sandbox`](super::Sandbox)
/// whose budget or time is used up, it unwinds to the sandbox.
#[inline]
pub fn step<L: Level>(mut targets: impl Targets<L>) {
    if !L::RELIABLE {
        armed::step(&mut |visitor| targets.visit(visitor, TOKEN));
    }
}

/// Runs `part` within the current step. Its own [`step`]s offer their data to faults, but the meter
/// does not count them and they use up no budget. An operator's product runs in this way.
#[inline]
pub fn within_step<R>(part: impl FnOnce() -> R) -> R {
    armed::within_step(part)
}

/// The kind of kernel that is reported to [`computed`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Operation {
    /// A product with the system's matrix.
    Product,
    /// Any other kernel.
    Kernel,
    /// The arrival of a message from another process.
    Message,
}

/// Offers the result of a kernel to arithmetic faults. The library's kernels call it themselves.
///
/// At the reliable level, or outside a phase, only the model of a defective core strikes it.
#[inline]
pub fn computed<L: Level>(operation: Operation, mut result: impl Targets<L>) {
    #[cfg(feature = "std")]
    if operation != Operation::Message && crate::fault::DefectiveCore::is_possible() {
        crate::runtime::miscompute(&mut |visitor| result.visit(visitor, TOKEN));
    }
    if !L::RELIABLE {
        armed::computed(operation, &mut |visitor| result.visit(visitor, TOKEN));
    }
}
