//! The operators of nalgebra's fixed-size types. A result is reliable only if both operands are.
//!
//! Each is nalgebra's own, on floats, and has no branch that a value could turn into a panic.

use core::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use nalgebra::{Quaternion, RealField, SMatrix, SVector, UnitQuaternion, Vector3};

use crate::level::{FlowsTo, Join, Level, ReliableLevel};
use crate::number::{Field, Real};
use crate::sealed::{TOKEN, Token};
use crate::value::{At, Unreliable};

/// The right side of an operator: a float, a matrix or a quaternion, plain or at a level.
// The types are named, since an operator for one of the user's would see the bare left side.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no operand for a labelled matrix or quaternion",
    note = "floats and nalgebra's fixed-size matrices and quaternions are; for the rest, use `phase::bare`"
)]
pub trait Term {
    type Level: Level;
    type Bare;

    fn term(self, _: Token) -> Self::Bare;
}

macro_rules! term {
    ([$($generics:tt)*] $term:ty => $bare:ty, $level:ty, |$this:ident| $body:expr) => {
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Term for $term {
            type Level = $level;
            type Bare = $bare;

            #[inline]
            fn term(self, _: Token) -> $bare {
                let $this = self;
                $body
            }
        }
    };
    ([$($generics:tt)*] $t:ty) => {
        term!([$($generics)*] $t => $t, ReliableLevel, |this| this);
        term!([L: Level, $($generics)*] At<L, $t> => $t, L, |this| this.value);
        term!([L: Level, $($generics)*] &At<L, $t> => $t, L, |this| this.value);
    };
}
term!([T: Field] T);

macro_rules! operator {
    ([$($generics:tt)*] $t:ty: $Op:ident $op:ident, $OpAssign:ident $op_assign:ident) => {
        operator!(@labelled [$($generics)*] $t, At<L, $t>: $Op $op);
        operator!(@labelled [$($generics)*] $t, &At<L, $t>: $Op $op);
        operator!(@plain [$($generics)*] $t, At<L, X>: $Op $op);
        operator!(@plain [$($generics)*] $t, &At<L, X>: $Op $op);

        impl<L: Level, O: Term<Level: FlowsTo<L>>, $($generics)*> $OpAssign<O> for At<L, $t>
        where
            $t: $OpAssign<O::Bare>,
        {
            #[inline]
            fn $op_assign(&mut self, other: O) {
                self.value.$op_assign(other.term(TOKEN));
            }
        }
    };
    (@labelled [$($generics:tt)*] $t:ty, $left:ty: $Op:ident $op:ident) => {
        impl<L: Level + Join<O::Level>, O: Term, $($generics)*> $Op<O> for $left
        where
            $t: $Op<O::Bare>,
        {
            type Output = At<<L as Join<O::Level>>::Output, <$t as $Op<O::Bare>>::Output>;

            #[inline]
            fn $op(self, other: O) -> Self::Output {
                At::wrap(self.value.$op(other.term(TOKEN)))
            }
        }
    };
    (@plain [$($generics:tt)*] $t:ty, $right:ty: $Op:ident $op:ident) => {
        impl<L: Level, X: Term<Bare = X> + Copy, $($generics)*> $Op<$right> for $t
        where
            $t: $Op<X>,
        {
            type Output = At<L, <$t as $Op<X>>::Output>;

            #[inline]
            fn $op(self, other: $right) -> Self::Output {
                At::wrap($Op::<X>::$op(self, other.value))
            }
        }
    };
}

macro_rules! operators {
    ([$($generics:tt)*] $t:ty) => {
        term!([$($generics)*] $t);
        term!([$($generics)*] &$t => $t, ReliableLevel, |this| *this);
        operator!([$($generics)*] $t: Add add, AddAssign add_assign);
        operator!([$($generics)*] $t: Sub sub, SubAssign sub_assign);
        operator!([$($generics)*] $t: Mul mul, MulAssign mul_assign);
        operator!([$($generics)*] $t: Div div, DivAssign div_assign);

        impl<L: Level, $($generics)*> Neg for At<L, $t>
        where
            $t: Neg<Output = $t>,
        {
            type Output = Self;

            #[inline]
            fn neg(self) -> Self {
                At::wrap(-self.value)
            }
        }
    };
}
operators!([T: Field, const R: usize, const C: usize] SMatrix<T, R, C>);
operators!([T: Real] Quaternion<T>);
operators!([T: Real] UnitQuaternion<T>);

macro_rules! multiples {
    ($($number:ty),*) => {$(
        multiples!(@one [const R: usize, const C: usize] $number, SMatrix<$number, R, C>);
        multiples!(@one [] $number, Quaternion<$number>);
    )*};
    (@one [$($generics:tt)*] $number:ty, $t:ty) => {
        impl<L: Level, $($generics)*> Mul<At<L, $t>> for $number {
            type Output = At<L, $t>;

            #[inline]
            fn mul(self, other: At<L, $t>) -> At<L, $t> {
                At::wrap(other.value * self)
            }
        }
    };
}
multiples!(f32, f64);

// Reliable data reaches these by dereferencing.
impl<T: Real + RealField, const R: usize, const C: usize> Unreliable<SMatrix<T, R, C>> {
    /// The transpose.
    #[inline]
    pub fn transpose(&self) -> Unreliable<SMatrix<T, C, R>> {
        At::wrap(self.value.transpose())
    }

    /// The Frobenius norm, which for a vector is its length.
    #[inline]
    pub fn norm(&self) -> Unreliable<T> {
        At::wrap(self.value.norm())
    }
}

impl<T: Real + RealField, const R: usize> Unreliable<SVector<T, R>> {
    /// The dot product.
    #[inline]
    pub fn dot(&self, other: impl Term<Bare = SVector<T, R>>) -> Unreliable<T> {
        At::wrap(self.value.dot(&other.term(TOKEN)))
    }
}

impl<T: Real + RealField> Unreliable<Vector3<T>> {
    /// The cross product.
    #[inline]
    pub fn cross(&self, other: impl Term<Bare = Vector3<T>>) -> Self {
        At::wrap(self.value.cross(&other.term(TOKEN)))
    }
}

impl<T: Real + RealField> Unreliable<UnitQuaternion<T>> {
    /// The opposite rotation.
    #[inline]
    pub fn inverse(&self) -> Self {
        At::wrap(self.value.inverse())
    }
}
