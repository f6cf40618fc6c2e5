//! The only ways from unreliable to reliable. Under `--cfg reliab_audit` each is deprecated, which
//! makes the compiler list its uses.

use core::hint::black_box;

use super::{At, Reliable, Sequence};
use crate::check::{Check, Rejected};
use crate::failable::{Failable, Mark};
use crate::level::Level;
use crate::number::Number;
#[cfg(feature = "std")]
use crate::traffic::Arrival;

impl<L: Level, T: Failable> At<L, T> {
    /// Makes the data reliable if it passes `check`, which may also repair it.
    ///
    /// The result is stored reliably and safe to branch on. It need not be correct.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:promote"))]
    #[inline]
    #[track_caller]
    pub fn promote(self, check: impl Check<T>) -> Result<Reliable<T>, Rejected> {
        // The check runs on reliable memory, so that no fault can follow it.
        let mut reliable = self.into_reliable();
        admit::<L, T>(&mut reliable.value, check)?;
        Ok(reliable)
    }

    /// Makes the data reliable with no check. The audit lists the call with its `reason`.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:endorse"))]
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn endorse(self, reason: &'static str) -> Reliable<T> {
        let _ = reason;
        #[cfg(feature = "std")]
        Arrival::endorsed::<L>();
        let mut reliable = self.into_reliable();
        barrier::<L, _>(&mut reliable);
        reliable
    }

    #[inline]
    pub(crate) fn into_reliable(mut self) -> Reliable<T> {
        if !L::RELIABLE {
            self.value.mark(Mark::RELIABLE);
        }
        Reliable::new(self.value)
    }
}

impl<L: Level, T: ?Sized> At<L, T> {
    /// Borrows the bare data with no check, for a kernel or for code that needs plain slices.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:endorse"))]
    #[inline]
    #[must_use]
    pub fn endorse_ref(&self, reason: &'static str) -> &T {
        let _ = reason;
        barrier::<L, _>(&self.value)
    }

    /// Borrows the bare data mutably with no check.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:endorse"))]
    #[inline]
    #[must_use]
    pub fn endorse_mut(&mut self, reason: &'static str) -> &mut T {
        let _ = reason;
        barrier::<L, _>(&mut self.value)
    }
}

impl<L: Level, S: Sequence<Item: Number> + ?Sized> At<L, S> {
    /// [`promote`](Self::promote) by copy, into memory that exists already. If the check fails or
    /// panics, `destination` is left all zero.
    ///
    /// # Panics
    ///
    /// If the lengths differ.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:promote"))]
    #[track_caller]
    pub fn promote_into(
        &self,
        destination: &mut [S::Item],
        check: impl Check<[S::Item]>,
    ) -> Result<(), Rejected> {
        destination.copy_from_slice(self.value.items());
        let mut unchecked = Wipe(destination);
        admit::<L, _>(unchecked.0, check)?;
        unchecked.0 = &mut [];
        Ok(())
    }
}

/// Hides from the optimiser what is behind a reference. It reasons about a machine with no faults,
/// and would delete any test that such a machine always passes.
#[inline]
fn barrier<L: Level, R>(reference: R) -> R {
    if L::RELIABLE { reference } else { black_box(reference) }
}

/// Runs `check` on data that came from level `L`.
#[inline]
#[track_caller]
fn admit<L: Level, T: Failable + ?Sized>(
    value: &mut T,
    check: impl Check<T>,
) -> Result<(), Rejected> {
    let value = barrier::<L, _>(value);
    #[cfg(feature = "std")]
    let arrival = Arrival::of::<L, T>(value);
    check.check(value)?;
    #[cfg(feature = "std")]
    arrival.passed(value);
    Ok(())
}

struct Wipe<'a, T: Number>(&'a mut [T]);

impl<T: Number> Drop for Wipe<'_, T> {
    fn drop(&mut self) {
        self.0.fill(T::zero());
    }
}
