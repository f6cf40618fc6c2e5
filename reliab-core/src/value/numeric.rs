//! Zero, one, and the traits of `num-traits` that read no value.
//!
//! The others give a plain result that depends on the value: `Zero::is_zero`, the `==` of `Num`,
//! `ToPrimitive`, and the `Option` of the checked operations.

use num_traits::ops::saturating::{SaturatingAdd, SaturatingMul, SaturatingSub};
use num_traits::{
    AsPrimitive, Bounded, ConstOne, ConstZero, Euclid, FloatConst, FromBytes, FromPrimitive, Inv,
    MulAdd, MulAddAssign, Num, One, Pow, WrappingAdd, WrappingMul, WrappingNeg, WrappingSub, Zero,
};

use super::{At, Operand, Reliable};
use crate::level::{FlowsTo, Level};
use crate::number::{Field, Integer, Number, Real};
use crate::sealed::TOKEN;

impl<L: Level, T: Number> At<L, T> {
    /// 0 at this level.
    #[inline]
    pub fn zero() -> Self {
        Self::wrap(T::zero())
    }

    /// 1 at this level.
    #[inline]
    pub fn one() -> Self {
        Self::wrap(T::one())
    }
}

impl<L: Level, T: Number> One for At<L, T> {
    #[inline]
    fn one() -> Self {
        Self::wrap(T::one())
    }
}

impl<L: Level, T: Number + ConstOne> ConstOne for At<L, T> {
    const ONE: Self = Self::wrap(T::ONE);
}

impl<T: Number> Zero for Reliable<T> {
    #[inline]
    fn zero() -> Self {
        Self::wrap(T::zero())
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.value.is_zero()
    }
}

impl<T: Number + ConstZero> ConstZero for Reliable<T> {
    const ZERO: Self = Self::wrap(T::ZERO);
}

impl<T: Number> Num for Reliable<T> {
    type FromStrRadixErr = T::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        T::from_str_radix(text, radix).map(Self::wrap)
    }
}

macro_rules! constants {
    ($Trait:ident: $($name:ident)*) => {
        impl<L: Level, T: Number + $Trait> $Trait for At<L, T> {$(
            #[inline]
            fn $name() -> Self {
                Self::wrap(T::$name())
            }
        )*}
    };
}
constants!(Bounded: min_value max_value);
constants!(FloatConst: E FRAC_1_PI FRAC_1_SQRT_2 FRAC_2_PI FRAC_2_SQRT_PI FRAC_PI_2 FRAC_PI_3 FRAC_PI_4
    FRAC_PI_6 FRAC_PI_8 LN_10 LN_2 LOG10_E LOG2_E PI SQRT_2);

macro_rules! from_primitive {
    ($($name:ident $t:ty),*) => {
        impl<L: Level, T: Number + FromPrimitive> FromPrimitive for At<L, T> {$(
            #[inline]
            fn $name(plain: $t) -> Option<Self> {
                T::$name(plain).map(Self::wrap)
            }
        )*}
    };
}
from_primitive!(from_i64 i64, from_u64 u64, from_i128 i128, from_u128 u128, from_f64 f64);

impl<L: Level, T: Number + FromBytes> FromBytes for At<L, T> {
    type Bytes = T::Bytes;

    fn from_be_bytes(bytes: &T::Bytes) -> Self {
        Self::wrap(T::from_be_bytes(bytes))
    }

    fn from_le_bytes(bytes: &T::Bytes) -> Self {
        Self::wrap(T::from_le_bytes(bytes))
    }
}

impl<L, M, T, S> AsPrimitive<At<M, S>> for At<L, T>
where
    L: Level + FlowsTo<M>,
    M: Level,
    T: Number + AsPrimitive<S>,
    S: Number,
{
    #[inline]
    fn as_(self) -> At<M, S> {
        At::wrap(self.value.as_())
    }
}

impl<L: Level, T: Field> Inv for At<L, T> {
    type Output = Self;

    #[inline]
    fn inv(self) -> Self {
        Self::wrap(T::one() / self.value)
    }
}

// The exponents are named, since a type of the user's could implement `Pow` and see the bare base.
macro_rules! powers {
    ($($t:ty),*) => {$(
        impl<L: Level, T: Real + Pow<$t, Output = T>> Pow<$t> for At<L, T> {
            type Output = Self;

            #[inline]
            fn pow(self, exponent: $t) -> Self {
                Self::wrap(self.value.pow(exponent))
            }
        }

        impl<L: Level, M: FlowsTo<L>, T: Real + Pow<$t, Output = T>> Pow<At<M, $t>> for At<L, T> {
            type Output = Self;

            #[inline]
            fn pow(self, exponent: At<M, $t>) -> Self {
                Self::wrap(self.value.pow(exponent.value))
            }
        }
    )*};
}
powers!(i32, f32, f64);

impl<L: Level, T: Field + MulAdd<Output = T>, F, A> MulAdd<F, A> for At<L, T>
where
    F: Operand<T, Level: FlowsTo<L>>,
    A: Operand<T, Level: FlowsTo<L>>,
{
    type Output = Self;

    #[inline]
    fn mul_add(self, factor: F, term: A) -> Self {
        Self::wrap(self.value.mul_add(factor.bare(TOKEN), term.bare(TOKEN)))
    }
}

impl<L, T, F, A> MulAddAssign<F, A> for At<L, T>
where
    Self: MulAdd<F, A, Output = Self> + Copy,
{
    #[inline]
    fn mul_add_assign(&mut self, factor: F, term: A) {
        *self = MulAdd::mul_add(*self, factor, term);
    }
}

macro_rules! integer_operations {
    ($($Trait:ident $name:ident($($other:ident: $t:ty => $bare:expr)?);)*) => {$(
        impl<L: Level, T: Integer + $Trait> $Trait for At<L, T> {
            #[inline]
            fn $name(&self $(, $other: $t)?) -> Self {
                Self::wrap($Trait::$name(&self.value $(, $bare)?))
            }
        }
    )*};
}
integer_operations! {
    WrappingAdd wrapping_add(other: &Self => &other.value);
    WrappingSub wrapping_sub(other: &Self => &other.value);
    WrappingMul wrapping_mul(other: &Self => &other.value);
    WrappingNeg wrapping_neg();
    SaturatingAdd saturating_add(other: &Self => &other.value);
    SaturatingSub saturating_sub(other: &Self => &other.value);
    SaturatingMul saturating_mul(other: &Self => &other.value);
}

// That of integers can panic.
impl<L: Level, T: Real + Euclid> Euclid for At<L, T> {
    #[inline]
    fn div_euclid(&self, divisor: &Self) -> Self {
        Self::wrap(self.value.div_euclid(&divisor.value))
    }

    #[inline]
    fn rem_euclid(&self, divisor: &Self) -> Self {
        Self::wrap(self.value.rem_euclid(&divisor.value))
    }
}
