//! What [`#[reliable]`](macro@crate::reliable) expands to: seals on the data that cannot change.
//!
//! The macro cuts a function into statements. Between two that may write a variable, a [`Guard`]
//! borrows it, so the compiler proves that it is frozen, and a checksum that differs is a fault. The
//! guard mends it, and [`call`] runs the function again if it may have read the damage.
//!
//! The macro knows no types. A [`Probe`] has the compiler choose each variable's [`Kind`], which is
//! one that does nothing if the variable has no [`Survey`].

// Only the macros name these items.
#![allow(missing_docs)]

#[cfg(not(feature = "std"))]
mod bare;
#[cfg(feature = "std")]
pub(crate) mod budget;
#[cfg(feature = "std")]
mod call;
mod copier;
#[cfg(feature = "std")]
mod held;
mod kind;
#[cfg(feature = "std")]
mod ledger;
mod probe;
#[cfg(feature = "std")]
pub(crate) mod put_back;
#[cfg(feature = "std")]
mod saved;
#[cfg(feature = "std")]
mod segments;
mod survey;
mod types;

#[cfg(not(feature = "std"))]
pub use bare::{Guard, Run, Saved, call};
#[cfg(feature = "std")]
pub use call::{Run, call};
#[cfg(feature = "std")]
pub use held::Guard;
pub use kind::{Is, Kind, opted_out};
#[cfg(feature = "std")]
pub(crate) use ledger::watch;
pub use probe::{Changes, Probe};
#[cfg(feature = "std")]
pub use saved::Saved;
pub(crate) use survey::Growth;
pub use survey::{Derived, Survey, Surveyor};

/// What the macro knows of a variable, or of one field of it.
#[derive(Debug)]
pub struct Place {
    /// Any number that other places are unlikely to have. It names the place's budget.
    pub site: u32,
    /// Whether code may read it while it is guarded. If not, mending it is enough.
    pub read: bool,
    /// Whether it is a shared argument of a `#[reliable]` function.
    pub frozen: bool,
    /// The fields that have guards of their own.
    pub except: &'static [&'static str],
}

/// `call` for a body that can run only once, because of the argument `culprit`.
#[inline]
pub fn call_once<R>(name: &'static str, culprit: &str, body: impl FnOnce(Run) -> R) -> R {
    let mut body = Some(body);
    call(name, false, |run| run.require(body.take(), culprit)(run))
}

/// Evaluates `value`, and then the second argument.
#[inline]
pub fn before<T>(value: T, (): ()) -> T {
    value
}
