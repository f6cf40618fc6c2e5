//! Types that may be unreliable: those that can tell their values from their structure.

use generic_array::{ArrayLength, GenericArray};
use num_complex::Complex;

use crate::guard::{Growth, Surveyor};
use crate::level::Level;
pub use crate::replicated::{Poll, Vote};
pub use crate::structure::{OwnedVisitor, Patch, StructureVisitor};
use crate::structure::{Structure, shown};
use crate::value::At;

/// How a run of bytes encodes numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// `f32`, or the parts of `Complex<f32>`.
    F32,
    /// `f64`, or the parts of `Complex<f64>`.
    F64,
    /// Integers of this many bytes.
    Integer(usize),
}

impl Format {
    /// The bytes in one number.
    pub const fn width(self) -> usize {
        match self {
            Self::F32 => 4,
            Self::F64 => 8,
            Self::Integer(width) => width,
        }
    }
}

/// Receives each run of values, as bytes.
pub type Visitor<'v> = dyn FnMut(Format, &[u8]) + 'v;

/// Receives each run of values, as bytes that it may overwrite with anything.
pub type VisitorMut<'v> = dyn FnMut(Format, &mut [u8]) + 'v;

/// The argument of [`Failable::mark`]. Safe code cannot make one: it could mark reliable data, whose
/// pages a memory error would then zero in silence.
#[derive(Debug, Clone, Copy)]
pub struct Mark(bool);

impl Mark {
    pub(crate) const FAILABLE: Self = Self(true);
    pub(crate) const RELIABLE: Self = Self(false);

    /// A mark for code that manages failable memory itself.
    ///
    /// # Safety
    ///
    /// Data that is marked failable is treated as unreliable until it is unmarked.
    pub const unsafe fn new(failable: bool) -> Self {
        Self(failable)
    }

    /// Whether the memory is failable from now on.
    pub const fn is_failable(self) -> bool {
        self.0
    }
}

/// A type that may be [`Unreliable`](crate::Unreliable) or [`Refreshable`](struct@crate::Refreshable).
///
/// Its *values* are numbers, which faults may corrupt. All else is *structure* (lengths, indices,
/// pointers), which stays reliable. Use [`#[derive(Failable)]`](macro@crate::Failable).
///
/// # Safety
///
/// The methods are handed bare unreliable values, so an implementation is part of the trusted base:
///
/// - Both visits report the same runs in the same order, each aligned for its format, and any bit
///   pattern in them is valid. No index, length or address is ever derived from them.
/// - No method, and no destructor, reads a value for any other purpose.
/// - Values cannot change behind a shared reference.
/// - The two methods for the structure keep the promises of [`Structure`](trait@Structure).
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be unreliable",
    note = "only plain numbers and their containers can; for a struct of them, add `#[derive(Failable)]`",
    note = "in such a struct, mark a field that must stay reliable with `#[failable(structure)]`"
)]
pub unsafe trait Failable: Send + Sync {
    /// Shows each run of values to `visitor`.
    fn visit(&self, visitor: &mut Visitor<'_>);

    /// Lends each run of values to `visitor`.
    fn visit_mut(&mut self, visitor: &mut VisitorMut<'_>);

    /// Tells the memory that holds the values whether it is failable from now on.
    #[inline]
    fn mark(&mut self, mark: Mark) {
        let _ = mark;
    }

    /// Shows each run of structure to `visitor`, so that it is sealed with the values.
    fn visit_structure(&self, visitor: &mut StructureVisitor<'_>) {
        let _ = visitor;
    }

    /// Passes the same runs to `patch`. By default none can be written.
    fn mend_structure(&mut self, patch: &mut Patch<'_>) {
        patch.skip(shown(|visitor| self.visit_structure(visitor)));
    }

    /// Shows the memory, of values or of structure, whose pages the handler may rebuild.
    #[doc(hidden)]
    fn __visit_owned(&self, _: &mut OwnedVisitor<'_>) {}

    /// Shows all the runs to the guard of a `#[reliable]` function.
    #[doc(hidden)]
    fn __survey(&self, surveyor: &mut Surveyor<'_>) {
        surveyor.irregular();
        self.visit(&mut |_, run| surveyor.run_of_any_length(run));
        self.visit_structure(&mut |run| surveyor.run_of_any_length(run));
    }

    /// Whether there may be any structure, without which a slice need not be searched for it.
    #[doc(hidden)]
    fn __has_structure() -> bool
    where
        Self: Sized,
    {
        true
    }

    /// [`visit`](Self::visit) for a slice, which numbers report as one run.
    fn visit_slice(slice: &[Self], visitor: &mut Visitor<'_>)
    where
        Self: Sized,
    {
        slice.iter().for_each(|item| item.visit(visitor));
    }

    /// [`visit_mut`](Self::visit_mut) for a slice, which numbers report as one run.
    fn visit_slice_mut(slice: &mut [Self], visitor: &mut VisitorMut<'_>)
    where
        Self: Sized,
    {
        slice.iter_mut().for_each(|item| item.visit_mut(visitor));
    }
}

/// Cloning that runs no user code on the values. `#[derive(Failable)]` implements it when the
/// structure is `Clone`.
///
/// # Safety
///
/// `duplicate` copies the values and reads them for no other purpose.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be copied while it may be unreliable",
    note = "add `#[derive(Failable)]`, and make each `#[failable(structure)]` field `Clone`"
)]
pub unsafe trait Duplicate: Failable + Sized {
    /// A copy.
    fn duplicate(&self) -> Self;
}

/// Access to the fields of a struct, an enum or a tuple at a level, through [`At::fields`] and
/// [`At::fields_mut`]. `#[derive(Failable)]` implements it.
pub trait Project {
    /// Values as `&At<L, _>` and structure as plain references.
    type Fields<'a, L: Level>
    where
        Self: 'a;

    /// Values as `&mut At<L, _>` and structure as plain shared references.
    type FieldsMut<'a, L: Level>
    where
        Self: 'a;

    /// Borrows each field.
    fn project<L: Level>(this: &At<L, Self>) -> Self::Fields<'_, L>;

    /// Borrows each field, the values mutably.
    fn project_mut<L: Level>(this: &mut At<L, Self>) -> Self::FieldsMut<'_, L>;
}

macro_rules! numbers {
    ($($t:ty => $format:expr),* $(,)?) => {$(
        // SAFETY: the type is `Pod`, and its bytes go to the visitor alone.
        #[diagnostic::do_not_recommend]
        unsafe impl Failable for $t {
            #[inline]
            fn visit(&self, visitor: &mut Visitor<'_>) {
                visitor($format, bytemuck::bytes_of(self));
            }
            fn visit_mut(&mut self, visitor: &mut VisitorMut<'_>) {
                visitor($format, bytemuck::bytes_of_mut(self));
            }
            fn visit_slice(slice: &[Self], visitor: &mut Visitor<'_>) {
                visitor($format, bytemuck::cast_slice(slice));
            }
            fn visit_slice_mut(slice: &mut [Self], visitor: &mut VisitorMut<'_>) {
                visitor($format, bytemuck::cast_slice_mut(slice));
            }
            #[inline]
            fn __survey(&self, surveyor: &mut Surveyor<'_>) {
                surveyor.bytes(bytemuck::bytes_of(self));
            }
            #[inline]
            fn __has_structure() -> bool {
                false
            }
        }
        // SAFETY: a plain copy.
        unsafe impl Duplicate for $t {
            #[inline]
            fn duplicate(&self) -> Self {
                *self
            }
        }
    )*};
}
numbers! {
    f32 => Format::F32, Complex<f32> => Format::F32,
    f64 => Format::F64, Complex<f64> => Format::F64,
    i8 => Format::Integer(1), i16 => Format::Integer(2),
    i32 => Format::Integer(4), i64 => Format::Integer(8),
    u8 => Format::Integer(1), u16 => Format::Integer(2),
    u32 => Format::Integer(4), u64 => Format::Integer(8),
    isize => Format::Integer(size_of::<isize>()), usize => Format::Integer(size_of::<usize>()),
}

// SAFETY: most bit patterns are no `bool`, so it is no value that a fault may strike.
#[diagnostic::do_not_recommend]
unsafe impl Failable for bool {
    fn visit(&self, _: &mut Visitor<'_>) {}
    fn visit_mut(&mut self, _: &mut VisitorMut<'_>) {}

    fn visit_structure(&self, visitor: &mut StructureVisitor<'_>) {
        self.show_bytes(visitor);
    }

    fn mend_structure(&mut self, patch: &mut Patch<'_>) {
        self.mend_bytes(patch);
    }

    fn __survey(&self, surveyor: &mut Surveyor<'_>) {
        surveyor.bytes(bytemuck::bytes_of(self));
    }
}

// SAFETY: a plain copy.
unsafe impl Duplicate for bool {
    #[inline]
    fn duplicate(&self) -> Self {
        *self
    }
}

macro_rules! sequence {
    ([$($generics:tt)*] $t:ty: $allocates:literal, $growth:ident $(, |$this:ident| $duplicate:expr)?) => {
        // SAFETY: the elements are reported in order, and the length and the pointer never.
        #[diagnostic::do_not_recommend]
        unsafe impl<T: Failable, $($generics)*> Failable for $t {
            fn visit(&self, visitor: &mut Visitor<'_>) {
                T::visit_slice(self, visitor);
            }
            fn visit_mut(&mut self, visitor: &mut VisitorMut<'_>) {
                T::visit_slice_mut(self, visitor);
            }
            #[inline]
            fn mark(&mut self, mark: Mark) {
                // Only elements that own memory have anything to mark.
                if core::mem::needs_drop::<T>() {
                    self.iter_mut().for_each(|item| item.mark(mark));
                }
            }
            fn visit_structure(&self, visitor: &mut StructureVisitor<'_>) {
                if T::__has_structure() {
                    self.iter().for_each(|item| item.visit_structure(visitor));
                }
            }
            fn mend_structure(&mut self, patch: &mut Patch<'_>) {
                if T::__has_structure() {
                    self.iter_mut().for_each(|item| item.mend_structure(patch));
                }
            }
            fn __survey(&self, surveyor: &mut Surveyor<'_>) {
                surveyor.sequence(self, Growth::$growth, T::__survey);
            }
            fn __visit_owned(&self, visitor: &mut OwnedVisitor<'_>) {
                if $allocates {
                    visitor(crate::structure::addresses(self));
                }
                if core::mem::needs_drop::<T>() {
                    self.iter().for_each(|item| item.__visit_owned(visitor));
                }
            }
        }
        sequence!(@duplicate [$($generics)*] $t $(, |$this| $duplicate)?);
    };
    (@duplicate [] $t:ty) => {};
    (@duplicate [$($generics:tt)*] $t:ty, |$this:ident| $duplicate:expr) => {
        // SAFETY: each element duplicates itself.
        unsafe impl<T: Duplicate, $($generics)*> Duplicate for $t {
            #[inline]
            fn duplicate(&self) -> Self {
                let $this = self;
                $duplicate
            }
        }
    };
}
sequence!([] [T]: false, None);
#[cfg(feature = "std")]
sequence!([] Vec<T>: true, Any, |this| this.iter().map(T::duplicate).collect());
#[cfg(feature = "std")]
sequence!([] Box<[T]>: true, None, |this| this.iter().map(T::duplicate).collect());
sequence!([const N: usize] [T; N]: false, None, |this| this.each_ref().map(T::duplicate));
sequence!([N: ArrayLength] GenericArray<T, N>: false, None, |this| this.iter().map(T::duplicate).collect());

macro_rules! tuple {
    ($($T:ident $i:tt),*) => {
        #[allow(unused_variables, clippy::unused_unit)]
        const _: () = {
            // SAFETY: the elements are reported in order.
            #[diagnostic::do_not_recommend]
            unsafe impl<$($T: Failable),*> Failable for ($($T,)*) {
                fn visit(&self, visitor: &mut Visitor<'_>) {
                    $(self.$i.visit(visitor);)*
                }
                fn visit_mut(&mut self, visitor: &mut VisitorMut<'_>) {
                    $(self.$i.visit_mut(visitor);)*
                }
                #[inline]
                fn mark(&mut self, mark: Mark) {
                    $(self.$i.mark(mark);)*
                }
                fn visit_structure(&self, visitor: &mut StructureVisitor<'_>) {
                    $(self.$i.visit_structure(visitor);)*
                }
                fn mend_structure(&mut self, patch: &mut Patch<'_>) {
                    $(self.$i.mend_structure(patch);)*
                }
                fn __visit_owned(&self, visitor: &mut OwnedVisitor<'_>) {
                    $(self.$i.__visit_owned(visitor);)*
                }
                fn __survey(&self, surveyor: &mut Surveyor<'_>) {
                    let except = surveyor.fields();
                    $(if !except.contains(&stringify!($i)) {
                        self.$i.__survey(surveyor);
                    })*
                }
            }

            // SAFETY: each element duplicates itself.
            #[diagnostic::do_not_recommend]
            unsafe impl<$($T: Duplicate),*> Duplicate for ($($T,)*) {
                #[inline]
                fn duplicate(&self) -> Self {
                    ($(self.$i.duplicate(),)*)
                }
            }

            impl<$($T),*> Project for ($($T,)*) {
                type Fields<'a, L: Level> = ($(&'a At<L, $T>,)*) where Self: 'a;
                type FieldsMut<'a, L: Level> = ($(&'a mut At<L, $T>,)*) where Self: 'a;

                #[inline]
                fn project<L: Level>(this: &At<L, Self>) -> Self::Fields<'_, L> {
                    ($(At::wrap_ref(&this.value.$i),)*)
                }

                #[inline]
                fn project_mut<L: Level>(this: &mut At<L, Self>) -> Self::FieldsMut<'_, L> {
                    ($(At::wrap_mut(&mut this.value.$i),)*)
                }
            }
        };
    };
}
crate::for_tuples!(tuple);

/// The size of all the values in `data`.
pub(crate) fn value_bytes<T: Failable + ?Sized>(data: &T) -> usize {
    shown(|visitor| data.visit(&mut |_, run| visitor(run)))
}
