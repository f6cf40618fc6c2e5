//! The plain numbers that unreliable data is made of.

use core::fmt::{Debug, Display};
use core::iter::Sum;
use core::ops::Neg;

use bytemuck::Pod;
use num_complex::{Complex, ComplexFloat};
use num_traits::{NumAssign, PrimInt, WrappingShl, WrappingShr};

use crate::failable::{Duplicate, Failable};
use crate::structure::Structure;

pub(crate) mod arithmetic {
    /// Arithmetic that gives some value for any operands, as a corrupted integer must not panic.
    pub trait Total: Sized {
        fn total_add(self, other: Self) -> Self;
        fn total_sub(self, other: Self) -> Self;
        fn total_mul(self, other: Self) -> Self;
        fn total_div(self, other: Self) -> Self;
        fn total_rem(self, other: Self) -> Self;
        fn total_neg(self) -> Self;
    }
}

/// A primitive integer, a float or a complex float. Every bit pattern of it is a valid value.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a plain number",
    note = "this works on one number at a time; for an array, use `kernel::Kernel` or a loop"
)]
pub trait Number:
    arithmetic::Total + Failable + Duplicate + Structure + Pod + NumAssign + Debug + Display + Default
{
}

/// A primitive integer of up to 64 bits.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an integer",
    note = "convert it with `cast_as`, or take its bits with `to_bits`"
)]
pub trait Integer: Number + PrimInt + WrappingShl + WrappingShr {}

/// `f32`, `f64`, `Complex<f32>` or `Complex<f64>`.
pub trait Field: Number + Neg<Output = Self> + Sum {
    /// The type of a modulus.
    type Real: Real;
    /// Whether there is an imaginary part.
    const COMPLEX: bool;
    /// The distance from 1 to the next larger number.
    const EPSILON: f64;

    /// The modulus, free of needless overflow.
    fn abs(self) -> Self::Real;
    /// The complex conjugate.
    fn conj(self) -> Self;
    /// The principal square root.
    fn sqrt(self) -> Self;
    /// Whether no part is NaN or infinite.
    fn is_finite(self) -> bool;
    /// The same value in the widest type.
    fn widen(self) -> Complex<f64>;
    /// The nearest value of this type. A real type drops the imaginary part.
    fn narrow(wide: Complex<f64>) -> Self;
    /// The product with a real number.
    fn scale(self, factor: Self::Real) -> Self;

    /// The nearest value to a real number.
    #[inline]
    fn from_f64(value: f64) -> Self {
        Self::narrow(Complex::new(value, 0.0))
    }

    /// The modulus in double precision.
    #[inline]
    fn magnitude(self) -> f64 {
        let wide = self.widen();
        if Self::COMPLEX { wide.norm() } else { wide.re.abs() }
    }

    /// The nearest value of another type.
    #[inline]
    fn cast<S: Field>(self) -> S {
        S::narrow(self.widen())
    }
}

/// `f32` or `f64`.
pub trait Real: Field<Real = Self> + PartialOrd {}

macro_rules! integers {
    ($($t:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl Number for $t {}
        impl Integer for $t {}
        impl arithmetic::Total for $t {
            #[inline] fn total_add(self, other: Self) -> Self { self.wrapping_add(other) }
            #[inline] fn total_sub(self, other: Self) -> Self { self.wrapping_sub(other) }
            #[inline] fn total_mul(self, other: Self) -> Self { self.wrapping_mul(other) }
            #[inline] fn total_div(self, other: Self) -> Self { self.checked_div(other).unwrap_or(0) }
            #[inline] fn total_rem(self, other: Self) -> Self { self.checked_rem(other).unwrap_or(0) }
            #[inline] fn total_neg(self) -> Self { self.wrapping_neg() }
        }
    )*};
}
integers!(i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);

macro_rules! field {
    ($t:ty, $real:ty, $complex:expr, |$wide:ident| $narrow:expr) => {
        #[diagnostic::do_not_recommend]
        impl Number for $t {}
        impl arithmetic::Total for $t {
            #[inline]
            fn total_add(self, other: Self) -> Self {
                self + other
            }
            #[inline]
            fn total_sub(self, other: Self) -> Self {
                self - other
            }
            #[inline]
            fn total_mul(self, other: Self) -> Self {
                self * other
            }
            #[inline]
            fn total_div(self, other: Self) -> Self {
                self / other
            }
            #[inline]
            fn total_rem(self, other: Self) -> Self {
                self % other
            }
            #[inline]
            fn total_neg(self) -> Self {
                -self
            }
        }
        impl Field for $t {
            type Real = $real;
            const COMPLEX: bool = $complex;
            const EPSILON: f64 = <$real>::EPSILON as f64;

            #[inline]
            fn abs(self) -> $real {
                ComplexFloat::abs(self)
            }
            #[inline]
            fn conj(self) -> Self {
                ComplexFloat::conj(self)
            }
            #[inline]
            fn sqrt(self) -> Self {
                ComplexFloat::sqrt(self)
            }
            #[inline]
            fn is_finite(self) -> bool {
                ComplexFloat::is_finite(self)
            }
            #[inline]
            fn scale(self, factor: $real) -> Self {
                self * factor
            }
            #[inline]
            fn narrow($wide: Complex<f64>) -> Self {
                $narrow
            }
            #[inline]
            fn widen(self) -> Complex<f64> {
                Complex::new(ComplexFloat::re(self).into(), ComplexFloat::im(self).into())
            }
        }
    };
}
field!(f32, f32, false, |wide| wide.re as f32);
field!(f64, f64, false, |wide| wide.re);
field!(Complex<f32>, f32, true, |wide| Complex::new(wide.re as f32, wide.im as f32));
field!(Complex<f64>, f64, true, |wide| wide);

impl Real for f32 {}
impl Real for f64 {}
