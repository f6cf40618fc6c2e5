//! What the macros expand to. Nothing here reads an unreliable value in safe code.

use crate::phase::PhaseLocal;
use crate::refreshable::{Exposed, Refreshable};
use crate::value::{At, Unreliable};

/// Method syntax borrows `a` mutably whether it is a `T` or a `&mut T`.
pub trait Reborrow {
    #[inline]
    fn __reliab_reborrow(&mut self) -> &mut Self {
        self
    }
}

impl<T: ?Sized> Reborrow for T {}

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be exposed to faults",
    label = "nothing could restore it after the phase",
    note = "wrap it in `Refreshable`, or give the phase a copy made with `to_unreliable`"
)]
pub trait Exposable {}

impl<T> Exposable for Refreshable<T> {}
impl<T> Exposable for Exposed<'_, T> {}

#[diagnostic::on_unimplemented(
    message = "an unreliable phase cannot write `{Self}`",
    label = "neither `Unreliable` nor `PhaseLocal`",
    note = "to change reliable data, return an `Unreliable` result and `promote` it after the phase"
)]
pub trait Writable {}

impl<T: ?Sized> Writable for Unreliable<T> {}
impl<T> Writable for PhaseLocal<T> {}

#[inline]
pub fn expose<T: Exposable + ?Sized>(data: &mut T) -> &mut T {
    data
}

#[inline]
pub fn write<T: Writable + ?Sized>(data: &mut T) -> &mut T {
    data
}

/// # Safety
///
/// The caller relabels each value in the result with [`label`], and reads none.
#[inline]
pub unsafe fn bare<L, T>(data: &At<L, T>) -> &T {
    &data.value
}

/// # Safety
///
/// The caller relabels each value in the result with [`label_mut`], and reads none.
#[inline]
pub unsafe fn bare_mut<L, T>(data: &mut At<L, T>) -> &mut T {
    &mut data.value
}

/// # Safety
///
/// `field` is part of data at level `L`.
#[inline]
pub unsafe fn label<L, T>(field: &T) -> &At<L, T> {
    At::wrap_ref(field)
}

/// # Safety
///
/// `field` is part of data at level `L`.
#[inline]
pub unsafe fn label_mut<L, T>(field: &mut T) -> &mut At<L, T> {
    At::wrap_mut(field)
}
