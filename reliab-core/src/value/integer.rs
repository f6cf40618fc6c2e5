//! Bit operations, wrapping arithmetic and conversions between kinds of number. All keep the level.

use core::ops::{
    BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, BitXorAssign, Not, Shl, ShlAssign, Shr,
    ShrAssign,
};

use num_traits::AsPrimitive;

use super::arithmetic::Mixed;
use super::compare::binary;
use super::{At, Operand};
use crate::level::{FlowsTo, Join, Level};
use crate::number::{Integer, Number};
use crate::sealed::TOKEN;

impl<L: Level, T: Number> At<L, T> {
    /// `self as S`, between integers and floats. Like `as`, it never panics.
    #[inline]
    pub fn cast_as<S: Number>(self) -> At<L, S>
    where
        T: AsPrimitive<S>,
    {
        At::wrap(self.value.as_())
    }
}

impl<L: Level> At<L, bool> {
    /// 1 for true and 0 for false, which lets a sum count without a branch.
    #[inline]
    pub fn indicator<T: Number>(self) -> At<L, T> {
        At::wrap(core::hint::select_unpredictable(self.value, T::one(), T::zero()))
    }
}

impl<L: Level, T: Integer> At<L, T> {
    binary! {
        /// `self + other`, which wraps at either level.
        wrapping_add -> T: |a, b| a.total_add(b);
        /// `self - other`, which wraps at either level.
        wrapping_sub -> T: |a, b| a.total_sub(b);
        /// `self * other`, which wraps at either level.
        wrapping_mul -> T: |a, b| a.total_mul(b);
    }

    /// The number of bits that are set.
    #[inline]
    pub fn count_ones(self) -> At<L, u32> {
        At::wrap(self.value.count_ones())
    }

    /// The bits rotated towards the most significant.
    #[inline]
    pub fn rotate_left(self, places: u32) -> Self {
        At::wrap(self.value.rotate_left(places))
    }
}

macro_rules! signed {
    ($($t:ty),*) => {$(
        impl<L: Level> At<L, $t> {
            /// The absolute value. That of the least unreliable integer is itself.
            #[inline]
            pub fn abs(self) -> Self {
                At::wrap(if L::RELIABLE { self.value.abs() } else { self.value.wrapping_abs() })
            }
        }
    )*};
}
signed!(i8, i16, i32, i64, isize);

macro_rules! floats {
    ($($float:ty => $bits:ty),*) => {$(
        impl<L: Level> At<L, $float> {
            /// The float's bits.
            #[inline]
            pub fn to_bits(self) -> At<L, $bits> {
                At::wrap(self.value.to_bits())
            }
        }

        impl<L: Level> At<L, $bits> {
            /// The float that has these bits.
            #[inline]
            pub fn bits_to_float(self) -> At<L, $float> {
                At::wrap(<$float>::from_bits(self.value))
            }
        }
    )*};
}
floats!(f32 => u32, f64 => u64);

macro_rules! bitwise {
    ($($Op:ident $op:ident, $OpAssign:ident $op_assign:ident, $right:ty, $method:ident;)*) => {$(
        impl<L: Level + Join<O::Level>, T: Integer, O: Operand<$right>> $Op<O> for At<L, T> {
            type Output = At<Mixed<L, O, $right>, T>;

            #[inline]
            fn $op(self, other: O) -> Self::Output {
                At::wrap(self.value.$method(other.bare(TOKEN)))
            }
        }

        impl<L: Level, T: Integer, O: Operand<$right, Level: FlowsTo<L>>> $OpAssign<O> for At<L, T> {
            #[inline]
            fn $op_assign(&mut self, other: O) {
                self.value = self.value.$method(other.bare(TOKEN));
            }
        }
    )*};
}
// A shift's count is taken modulo the width, so that a corrupt one cannot panic.
bitwise! {
    BitAnd bitand, BitAndAssign bitand_assign, T, bitand;
    BitOr bitor, BitOrAssign bitor_assign, T, bitor;
    BitXor bitxor, BitXorAssign bitxor_assign, T, bitxor;
    Shl shl, ShlAssign shl_assign, u32, wrapping_shl;
    Shr shr, ShrAssign shr_assign, u32, wrapping_shr;
}

impl<L: Level, T: Integer> Not for At<L, T> {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        At::wrap(!self.value)
    }
}
