//! Checks that are made of other checks, or of a closure.

use core::borrow::BorrowMut;
use core::fmt;
use core::marker::PhantomData;

use super::{Check, Rejected};
use crate::value::Sequence;

/// Joins checks: `Finite.or_else(RepairWindow::new(2)).and(NormAtMost(1e6))`.
///
/// A check of your own gets these methods from `impl Compose for Mine {}`.
pub trait Compose: Sized {
    /// Runs `self` and then `next`. Both must accept.
    fn and<C>(self, next: C) -> (Self, C) {
        (self, next)
    }

    /// Runs `fallback` if `self` rejects, on the value as `self` left it.
    fn or_else<C>(self, fallback: C) -> OrElse<Self, C> {
        OrElse(self, fallback)
    }
}

impl<A, B> Compose for (A, B) {}
impl<C: Compose> Compose for &C {}

/// The result of [`Compose::or_else`].
#[derive(Debug, Clone, Copy)]
pub struct OrElse<A, B>(A, B);

impl<A, B> Compose for OrElse<A, B> {}

impl<T: ?Sized, A: Check<T>, B: Check<T>> Check<T> for OrElse<A, B> {
    #[inline]
    fn check(&self, value: &mut T) -> Result<(), Rejected> {
        let Err(first) = self.0.check(value) else {
            return Ok(());
        };
        self.1.check(value).map_err(|second| second.after(format_args!("{}, and ", first.reason())))
    }
}

/// Runs a check on every element of an array. A rejection names the first that fails.
#[derive(Debug, Clone, Copy)]
pub struct Each<C>(pub C);

impl<C> Compose for Each<C> {}

impl<S: Sequence + ?Sized, C: Check<S::Item>> Check<S> for Each<C> {
    #[inline]
    fn check(&self, value: &mut S) -> Result<(), Rejected> {
        for (i, item) in value.items_mut().iter_mut().enumerate() {
            self.0.check(item).map_err(|cause| cause.after(format_args!("at index {i}, ")))?;
        }
        Ok(())
    }
}

/// The check that `holds`, which otherwise rejects with `reason`. One that is written for a slice
/// serves every array.
///
/// ```
/// use reliab_core::{Unreliable, check};
///
/// let rising = check::that("it does not rise", |x: &[f64]| x.is_sorted());
/// assert!(Unreliable::new([1.0, 2.0]).promote(&rising).is_ok());
/// assert!(Unreliable::new(vec![2.0, 1.0]).promote(&rising).is_err());
/// ```
pub fn that<T: ?Sized>(
    reason: &'static str,
    holds: impl Fn(&T) -> bool,
) -> FromFn<T, impl Fn(&mut T) -> Result<(), Rejected>> {
    from_fn(move |value: &mut T| Rejected::unless(holds(value), reason))
}

/// The check that is this closure, which may also repair the value.
pub fn from_fn<T: ?Sized, F: Fn(&mut T) -> Result<(), Rejected>>(check: F) -> FromFn<T, F> {
    FromFn(check, PhantomData)
}

/// The result of [`that`] and of [`from_fn`].
pub struct FromFn<T: ?Sized, F>(F, PhantomData<fn(&mut T)>);

impl<T: ?Sized, F> Compose for FromFn<T, F> {}

impl<T: ?Sized, V, F> Check<V> for FromFn<T, F>
where
    V: BorrowMut<T> + ?Sized,
    F: Fn(&mut T) -> Result<(), Rejected>,
{
    #[inline]
    fn check(&self, value: &mut V) -> Result<(), Rejected> {
        (self.0)(value.borrow_mut())
    }
}

impl<T: ?Sized, F> fmt::Debug for FromFn<T, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("FromFn(..)")
    }
}
