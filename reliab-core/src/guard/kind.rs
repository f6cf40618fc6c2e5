//! What is done with a variable, as types that the compiler chooses.

use core::marker::PhantomData;

use super::{Growth, Place, Survey, Surveyor};

/// A choice. Its type may be left open at first, and settled by [`is`](Self::is) further down, when
/// the compiler has inferred the type that it depends on.
pub struct Is<K>(PhantomData<K>);

impl<K> Clone for Is<K> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K> Copy for Is<K> {}

impl<K> Is<K> {
    #[inline]
    #[allow(clippy::new_without_default)]
    pub const fn new() -> Self {
        Self(PhantomData)
    }

    #[inline]
    pub fn is(self, _: Self) {}

    #[inline]
    pub fn survey<T: ?Sized>(self, data: &T, surveyor: &mut Surveyor<'_>)
    where
        K: Kind<T>,
    {
        K::survey(data, surveyor);
    }

    #[inline]
    pub fn seals(self) -> bool
    where
        K: Loan<'static, 'static>,
    {
        K::KEPT
    }

    /// Whether all of `data` is of known types, which cannot change behind a shared reference.
    pub fn is_plain_through<T: ?Sized>(self, data: &T) -> bool
    where
        K: Kind<T>,
    {
        !Surveyor::run(&[], &mut |_| {}, |surveyor| K::survey(data, surveyor)).opaque
    }

    /// `split` if the fields have guards of their own, and else `whole`.
    #[inline]
    pub fn choose(self, split: &'static Place, whole: &'static Place) -> &'static Place
    where
        K: Root,
    {
        if K::SPLIT { split } else { whole }
    }
}

/// How a guard treats a `T`.
///
/// # Safety
///
/// As for [`Survey`]. If it seals, it keeps every [`Loan`].
pub unsafe trait Kind<T: ?Sized> {
    const SEALS: bool;
    /// Whether the library knows the type, and so what can change it.
    const KNOWN: bool = true;

    fn survey(data: &T, surveyor: &mut Surveyor<'_>);
}

/// A guard that lasts for `'guard` may be made from a borrow for `'data`. For the choices that keep
/// no borrow this always holds, so they put no limit on the user's code.
///
/// # Safety
///
/// If `KEPT`, then `'data` outlives `'guard`.
pub unsafe trait Loan<'data, 'guard> {
    const KEPT: bool;
}

/// Sealed through `Survey<How>`, [`Direct`]ly or [`Behind`] a reference.
pub struct Sealed<How, Via>(PhantomData<(How, Via)>);
pub struct Direct;
pub struct Behind;
/// Needs no seal.
pub struct Exempt;
/// Of a type that the library does not know.
pub struct Unknown;

/// A method that takes `&self`.
pub struct Reads;
/// Any other method.
pub struct Writes;

/// A struct or a tuple, whose fields are guarded one by one.
pub struct Fields;
/// A type with `Deref`, through which writing one field borrows them all.
pub struct Pointer;

macro_rules! sealed {
    ($($t:ty: $via:ty, $growth:ident);*) => {$(
        // SAFETY: the survey is that of `T`.
        unsafe impl<How, T: Survey<How> + ?Sized> Kind<$t> for Sealed<How, $via> {
            const SEALS: bool = true;

            #[inline]
            fn survey(data: &$t, surveyor: &mut Surveyor<'_>) {
                surveyor.wrapped(Growth::$growth, |surveyor| T::survey(data, surveyor));
            }
        }
    )*};
}
sealed!(T: Direct, Any; &T: Behind, None; &mut T: Behind, Any);

// SAFETY: it shows nothing.
unsafe impl<T: ?Sized> Kind<T> for Exempt {
    const SEALS: bool = false;

    fn survey(_: &T, surveyor: &mut Surveyor<'_>) {
        surveyor.hidden();
    }
}

// SAFETY: it shows nothing.
unsafe impl<T: ?Sized> Kind<T> for Unknown {
    const SEALS: bool = false;
    const KNOWN: bool = false;

    fn survey(_: &T, surveyor: &mut Surveyor<'_>) {
        surveyor.opaque();
    }
}

macro_rules! loans {
    ($([$($generics:tt)*] $t:ty: $kept:literal),*) => {$(
        // SAFETY: each that is kept has the bound.
        unsafe impl<'guard, $($generics)*> Loan<'data, 'guard> for $t {
            const KEPT: bool = $kept;
        }
    )*};
}
loans!(
    ['data: 'guard, How, Via] Sealed<How, Via>: true,
    ['data: 'guard] Reads: true,
    ['data] Writes: false,
    ['data] Exempt: false,
    ['data] Unknown: false
);

/// [`Fields`] or [`Pointer`].
pub trait Root {
    const SPLIT: bool;
}

impl Root for Fields {
    const SPLIT: bool = true;
}

impl Root for Pointer {
    const SPLIT: bool = false;
}

impl Is<Fields> {
    #[inline]
    pub fn field<K>(self, kind: Is<K>) -> Is<K> {
        kind
    }

    /// The whole, for the audit, if the function names only its fields.
    #[inline]
    pub fn whole<K>(self, _: Is<K>) -> Is<Exempt> {
        Is::new()
    }
}

impl Is<Pointer> {
    #[inline]
    pub fn field<K>(self, _: Is<K>) -> Is<Exempt> {
        Is::new()
    }

    #[inline]
    pub fn whole<K>(self, kind: Is<K>) -> Is<K> {
        kind
    }
}

impl Is<Reads> {
    #[inline]
    pub fn unless_reads<K>(self, _: Is<K>) -> Is<Exempt> {
        Is::new()
    }
}

impl Is<Writes> {
    #[inline]
    pub fn unless_reads<K>(self, kind: Is<K>) -> Is<K> {
        kind
    }
}

// Under the audit, the compiler lists each use of these that is deprecated.

impl<How, Via> Is<Sealed<How, Via>> {
    #[inline]
    pub fn declared(self) {}

    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:unguarded:borrowed"))]
    #[inline]
    pub fn borrowed(self) {}
}

impl Is<Exempt> {
    #[inline]
    pub fn declared(self) {}

    #[inline]
    pub fn borrowed(self) {}
}

impl Is<Unknown> {
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:unguarded:type"))]
    #[inline]
    pub fn declared(self) {}

    #[inline]
    pub fn borrowed(self) {}
}

#[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:unguarded:opted-out"))]
#[inline]
pub const fn opted_out() {}
