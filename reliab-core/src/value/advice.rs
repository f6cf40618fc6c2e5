//! Items that can never be used. They are there for the natural mistakes, so that the compiler's
//! error says what to do instead of "not found".

use super::{Reliable, Unreliable};
use crate::level::{FlowsTo, ReliableLevel, UnreliableLevel};

#[doc(hidden)]
impl<T> From<Unreliable<T>> for Reliable<T>
where
    for<'never> UnreliableLevel: FlowsTo<ReliableLevel>,
{
    fn from(_: Unreliable<T>) -> Self {
        unreachable!("the bound never holds")
    }
}

#[diagnostic::on_unimplemented(
    message = "a closure cannot be handed an unreliable value",
    label = "it would see the bare `{Self}`",
    note = "compute on the value itself with its operators and methods, or on an array with `kernel::Kernel::map`",
    note = "to read it, `promote` it with a check"
)]
pub trait Bare {}

#[doc(hidden)]
impl<T> Unreliable<T> {
    pub fn map<R>(self, _: impl FnOnce(T) -> R) -> Unreliable<R>
    where
        T: Bare,
    {
        unreachable!("the bound never holds")
    }
}
