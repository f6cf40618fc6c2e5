//! Checks for [`promote`](crate::At::promote).

mod basic;
mod compose;
mod norm;
mod redundancy;
mod rejected;
#[cfg(feature = "std")]
mod repair;

pub use basic::{Finite, Within};
pub use compose::{Compose, Each, FromFn, OrElse, from_fn, that};
pub use generic_array::typenum::{U2, U3, U4, U5, U7};
pub use norm::NormAtMost;
pub use redundancy::{Redundancy, Replicas};
pub use rejected::Rejected;
#[cfg(feature = "std")]
pub use repair::{RepairRandom, RepairWindow};

/// Decides whether a value may become reliable, and may repair it.
///
/// A check sees the bare value. That is why the audit lists each promotion with its check.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a check for `{T}`",
    note = "pass one from the `check` module, such as `Finite`, wrap a closure in `check::that`, or implement `Check<{T}>`"
)]
pub trait Check<T: ?Sized> {
    /// Accepts `value`, perhaps after changing it, or rejects it. Write it so that NaN fails.
    fn check(&self, value: &mut T) -> Result<(), Rejected>;

    /// Whether it may change the value. If not, a vote can tell that a change during it is a fault.
    fn may_repair(&self) -> bool {
        true
    }
}

#[diagnostic::do_not_recommend]
impl<T: ?Sized, C: Check<T> + ?Sized> Check<T> for &C {
    #[inline]
    fn check(&self, value: &mut T) -> Result<(), Rejected> {
        (**self).check(value)
    }

    fn may_repair(&self) -> bool {
        (**self).may_repair()
    }
}

/// A pair runs its first check and then its second.
impl<T: ?Sized, A: Check<T>, B: Check<T>> Check<T> for (A, B) {
    #[inline]
    fn check(&self, value: &mut T) -> Result<(), Rejected> {
        self.0.check(value)?;
        self.1.check(value)
    }

    fn may_repair(&self) -> bool {
        self.0.may_repair() || self.1.may_repair()
    }
}
