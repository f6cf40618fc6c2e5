//! What the macros expand to. Nothing here reads an unreliable value in safe code.

use core::marker::PhantomData;

use crate::failable::Mark;
pub use crate::guard::{
    Changes, Derived, Guard, Is, Place, Probe, Saved, Survey, Surveyor, before, call, call_once,
    opted_out,
};
pub use crate::phase::parts::{Assemble, Assembled, Group, Offer, Shared};
pub use crate::phase::shaped::{Shape, Shaped};
use crate::phase::{Expose, PhaseLocal};
use crate::structure::{OwnedVisitor, Patch, Structure, StructureVisitor};
use crate::value::{At, Unreliable};

/// `bool`, which a crate may give another meaning.
pub type Flag = bool;

/// Method syntax borrows `a` mutably whether it is a `T` or a `&mut T`.
pub trait Reborrow {
    #[inline]
    fn __reliab_reborrow(&mut self) -> &mut Self {
        self
    }
}

impl<T: ?Sized> Reborrow for T {}

#[diagnostic::on_unimplemented(
    message = "an unreliable phase cannot write `{Self}`",
    label = "neither `Unreliable` nor `PhaseLocal`",
    note = "to change reliable data, return an `Unreliable` result and `promote` it after the phase"
)]
pub trait Writable {
    /// `&mut Self`. Behind a projection, a mistake gives one error instead of three.
    type Loan<'a>
    where
        Self: 'a;

    fn loan(&mut self) -> Self::Loan<'_>;
}

macro_rules! writable {
    ($([$($generics:tt)*] $t:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Writable for $t {
            type Loan<'a> = &'a mut Self where Self: 'a;

            #[inline]
            fn loan(&mut self) -> &mut Self {
                self
            }
        }
    )*};
}
writable!([T: ?Sized] Unreliable<T>, [T] PhaseLocal<T>);

#[inline]
pub fn expose<T: Expose + ?Sized>(data: &mut T) -> T::Loan<'_> {
    data.loan()
}

#[inline]
pub fn write<T: Writable + ?Sized>(data: &mut T) -> T::Loan<'_> {
    data.loan()
}

// These are methods, which the type resolves, because a crate can point a path anywhere.
#[doc(hidden)]
impl<L, T> At<L, T> {
    /// # Safety
    ///
    /// The caller relabels each value in the result, and reads none.
    #[inline]
    pub unsafe fn __open(&self) -> (&T, Label<L>) {
        (&self.value, Label(PhantomData))
    }

    /// # Safety
    ///
    /// The caller relabels each value in the result, and reads none.
    #[inline]
    pub unsafe fn __open_mut(&mut self) -> (&mut T, Label<L>) {
        (&mut self.value, Label(PhantomData))
    }
}

/// Puts the level of a struct back on its fields. Only `unsafe` code can get one.
pub struct Label<L>(PhantomData<L>);

impl<L> Clone for Label<L> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<L> Copy for Label<L> {}

// With `&self`, a method of the user's that takes `self` would be found first, and get the field.
impl<L> Label<L> {
    #[inline]
    pub fn label<T>(self, field: &T) -> &At<L, T> {
        At::wrap_ref(field)
    }

    #[inline]
    pub fn label_mut<T>(self, field: &mut T) -> &mut At<L, T> {
        At::wrap_mut(field)
    }
}

/// A field of structure. The compiler takes the inherent functions if it can, and else [`Opaque`]'s.
pub struct Field<T: ?Sized>(PhantomData<T>);

impl<T: Structure + ?Sized> Field<T> {
    #[inline]
    pub fn __show(field: &T, visitor: &mut StructureVisitor<'_>) {
        field.show_bytes(visitor);
    }

    #[inline]
    pub fn __mend(field: &mut T, patch: &mut Patch<'_>) {
        field.mend_bytes(patch);
    }

    #[inline]
    pub fn __owned(field: &T, visitor: &mut OwnedVisitor<'_>) {
        field.__show_owned(visitor);
    }
}

/// Leaves out a field that is not [`Structure`].
pub trait Opaque<T: ?Sized> {
    #[inline]
    fn __show(_: &T, _: &mut StructureVisitor<'_>) {}

    #[inline]
    fn __mend(_: &mut T, _: &mut Patch<'_>) {}

    #[inline]
    fn __owned(_: &T, _: &mut OwnedVisitor<'_>) {}
}

impl<T: ?Sized> Opaque<T> for Field<T> {}

mod guard {
    /// Ambiguous for a type that implements `Drop`.
    pub trait FailableTypesMustNotImplementDrop<Why> {}

    impl<T: ?Sized> FailableTypesMustNotImplementDrop<()> for T {}
    #[allow(drop_bounds)]
    impl<T: ?Sized + Drop> FailableTypesMustNotImplementDrop<u8> for T {}
}

#[doc(hidden)]
impl Mark {
    /// Does not compile if `T` has a destructor of its own, which would see its bare values.
    #[inline]
    pub fn __refuse_drop<T: guard::FailableTypesMustNotImplementDrop<Why> + ?Sized, Why>(self) {}
}
