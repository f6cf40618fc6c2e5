//! Operators. A result is reliable only if both operands are.

use core::iter::{Product, Sum};
use core::ops::{
    Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign,
};

use num_complex::Complex;

use super::At;
use super::array::Entries;
use crate::level::{FlowsTo, Join, Level, ReliableLevel};
use crate::number::Number;
use crate::number::arithmetic::Total;
use crate::sealed::{TOKEN, Token};

/// A `T` that is plain or at a level, by value or by reference.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an operand of type `{T}`",
    note = "both sides need the same number type; `cast` and `cast_as` change it, and keep the level"
)]
pub trait Operand<T>: Copy {
    /// The operand's level. A plain value is reliable.
    type Level: Level;

    #[doc(hidden)]
    fn bare(self, _: Token) -> T;
}

macro_rules! operands {
    ([$($bound:tt)*] $t:ty) => {
        operands!(@one [$($bound)*] $t, $t, ReliableLevel, |this| this);
        operands!(@one [$($bound)*] $t, &$t, ReliableLevel, |this| *this);
        operands!(@one [L: Level, $($bound)*] $t, At<L, $t>, L, |this| this.value);
        operands!(@one [L: Level, $($bound)*] $t, &At<L, $t>, L, |this| this.value);
    };
    (@one [$($generics:tt)*] $t:ty, $operand:ty, $level:ty, |$this:ident| $bare:expr) => {
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Operand<$t> for $operand {
            type Level = $level;

            #[inline]
            fn bare(self, _: Token) -> $t {
                let $this = self;
                $bare
            }
        }
    };
}
operands!([T: Number] T);
operands!([] bool);
operands!([E: Entries, const N: usize] [E; N]);

/// The level of a result that is computed from data at `L` and the operand `O`.
pub(super) type Mixed<L, O, T> = <L as Join<<O as Operand<T>>::Level>>::Output;

macro_rules! operator {
    ($Op:ident $op:ident, $OpAssign:ident $op_assign:ident, $total:ident) => {
        impl<L: Level + Join<O::Level>, T: Number, O: Operand<T>> $Op<O> for At<L, T> {
            type Output = At<Mixed<L, O, T>, T>;

            #[inline]
            fn $op(self, other: O) -> Self::Output {
                let (a, b) = (self.value, other.bare(TOKEN));
                At::wrap(if L::RELIABLE && O::Level::RELIABLE { a.$op(b) } else { a.$total(b) })
            }
        }

        impl<L: Level + Join<O::Level>, T: Number, O: Operand<T>> $Op<O> for &At<L, T> {
            type Output = At<Mixed<L, O, T>, T>;

            #[inline]
            fn $op(self, other: O) -> Self::Output {
                (*self).$op(other)
            }
        }

        impl<L: Level, T: Number, O: Operand<T, Level: FlowsTo<L>>> $OpAssign<O> for At<L, T> {
            #[inline]
            fn $op_assign(&mut self, other: O) {
                let (a, b) = (self.value, other.bare(TOKEN));
                self.value = if L::RELIABLE { a.$op(b) } else { a.$total(b) };
            }
        }

        plain_on_the_left!($Op $op, $OpAssign $op_assign, $total:
            f32, f64, Complex<f32>, Complex<f64>, i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);
    };
}

macro_rules! plain_on_the_left {
    ($Op:ident $op:ident, $OpAssign:ident $op_assign:ident, $total:ident: $($t:ty),*) => {$(
        plain_on_the_left!(@one $Op $op, $total, $t, $t, At<L, $t>);
        plain_on_the_left!(@one $Op $op, $total, $t, $t, &At<L, $t>);
        plain_on_the_left!(@one $Op $op, $total, $t, &$t, At<L, $t>);
        plain_on_the_left!(@one $Op $op, $total, $t, &$t, &At<L, $t>);

        impl<L: FlowsTo<ReliableLevel>> $OpAssign<At<L, $t>> for $t {
            #[inline]
            fn $op_assign(&mut self, other: At<L, $t>) {
                self.$op_assign(other.value);
            }
        }
    )*};
    (@one $Op:ident $op:ident, $total:ident, $t:ty, $left:ty, $right:ty) => {
        impl<L: Level> $Op<$right> for $left {
            type Output = At<L, $t>;

            #[inline]
            fn $op(self, other: $right) -> At<L, $t> {
                let (a, b): ($t, $t) = (Operand::<$t>::bare(self, TOKEN), other.value);
                At::wrap(if L::RELIABLE { a.$op(b) } else { a.$total(b) })
            }
        }
    };
}

operator!(Add add, AddAssign add_assign, total_add);
operator!(Sub sub, SubAssign sub_assign, total_sub);
operator!(Mul mul, MulAssign mul_assign, total_mul);
operator!(Div div, DivAssign div_assign, total_div);
operator!(Rem rem, RemAssign rem_assign, total_rem);

impl<L: Level, T: Number + Neg<Output = T>> Neg for At<L, T> {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        At::wrap(if L::RELIABLE { -self.value } else { self.value.total_neg() })
    }
}

impl<L: Level, T: Number + Neg<Output = T>> Neg for &At<L, T> {
    type Output = At<L, T>;

    #[inline]
    fn neg(self) -> At<L, T> {
        -*self
    }
}

impl<L: Level, T: Number, O: Operand<T, Level: FlowsTo<L>>> Sum<O> for At<L, T> {
    #[inline]
    fn sum<I: Iterator<Item = O>>(terms: I) -> Self {
        // As in the standard library: −0 is the identity, so the first addition is free.
        let mut sum = Self::wrap(T::zero().total_neg());
        terms.for_each(|term| sum += term);
        sum
    }
}

macro_rules! into_plain {
    ($($t:ty),*) => {$(
        impl<L: FlowsTo<ReliableLevel>> From<At<L, $t>> for $t {
            #[inline]
            fn from(reliable: At<L, $t>) -> Self {
                reliable.value
            }
        }

        impl<L: FlowsTo<ReliableLevel>> Sum<At<L, $t>> for $t {
            #[inline]
            fn sum<I: Iterator<Item = At<L, $t>>>(terms: I) -> Self {
                terms.map(|term| term.value).sum()
            }
        }

        impl<'a, L: FlowsTo<ReliableLevel>> Sum<&'a At<L, $t>> for $t {
            #[inline]
            fn sum<I: Iterator<Item = &'a At<L, $t>>>(terms: I) -> Self {
                terms.map(|term| term.value).sum()
            }
        }
    )*};
}
into_plain! {
    f32, f64, Complex<f32>, Complex<f64>, i8, i16, i32, i64, isize, u8, u16, u32, u64, usize
}

impl<L: Level, T: Number, O: Operand<T, Level: FlowsTo<L>>> Product<O> for At<L, T> {
    #[inline]
    fn product<I: Iterator<Item = O>>(factors: I) -> Self {
        let mut product = Self::wrap(T::one());
        factors.for_each(|factor| product *= factor);
        product
    }
}

impl<L: Level, T: Number> At<L, T> {
    /// Stores a value that is at least as reliable: `v[i].set(1.0)`.
    #[inline]
    pub fn set<O: Operand<T, Level: FlowsTo<L>>>(&mut self, value: O) {
        self.value = value.bare(TOKEN);
    }
}
