//! Mathematical functions, each of which keeps the level.

use num_complex::{Complex, ComplexFloat};
use num_traits::Float;

use super::{At, Operand};
use crate::level::{FlowsTo, Level};
use crate::number::{Field, Real};
use crate::sealed::TOKEN;

impl<L: Level, T: Field> At<L, T> {
    /// The modulus.
    #[inline]
    pub fn abs(self) -> At<L, T::Real> {
        At::wrap(self.value.abs())
    }

    /// The complex conjugate.
    #[inline]
    pub fn conj(self) -> Self {
        At::wrap(self.value.conj())
    }

    /// The principal square root.
    #[inline]
    pub fn sqrt(self) -> Self {
        At::wrap(self.value.sqrt())
    }

    /// The real part.
    #[inline]
    pub fn re(self) -> At<L, T::Real> {
        At::wrap(T::Real::from_f64(self.value.widen().re))
    }

    /// The imaginary part.
    #[inline]
    pub fn im(self) -> At<L, T::Real> {
        At::wrap(T::Real::from_f64(self.value.widen().im))
    }

    /// The product with a real number.
    #[inline]
    pub fn scale<O: Operand<T::Real, Level: FlowsTo<L>>>(self, factor: O) -> Self {
        At::wrap(self.value.scale(factor.bare(TOKEN)))
    }

    /// Whether no part is NaN or infinite.
    #[inline]
    pub fn is_finite(self) -> At<L, bool> {
        At::wrap(self.value.is_finite())
    }

    /// The nearest value in another precision. A real type drops the imaginary part.
    #[inline]
    pub fn cast<S: Field>(self) -> At<L, S> {
        At::wrap(self.value.cast())
    }

    /// `self * factor + term`, with one rounding for the real types.
    #[inline]
    pub fn mul_add<F, A>(self, factor: F, term: A) -> Self
    where
        F: Operand<T, Level: FlowsTo<L>>,
        A: Operand<T, Level: FlowsTo<L>>,
        T: num_traits::MulAdd<Output = T>,
    {
        At::wrap(self.value.mul_add(factor.bare(TOKEN), term.bare(TOKEN)))
    }
}

macro_rules! unary {
    ($Trait:ident: $($name:ident $doc:literal),*) => {$(
        #[doc = $doc]
        #[inline]
        pub fn $name(self) -> Self {
            At::wrap($Trait::$name(self.value))
        }
    )*};
}

impl<L: Level, T: Field + ComplexFloat> At<L, T> {
    unary!(ComplexFloat: exp "The exponential.", ln "The natural logarithm.", sin "The sine.",
        cos "The cosine.", tanh "The hyperbolic tangent.", recip "The reciprocal.");

    /// A whole power.
    #[inline]
    pub fn powi(self, exponent: i32) -> Self {
        At::wrap(self.value.powi(exponent))
    }
}

impl<L: Level, T: Real + Float> At<L, T> {
    unary!(Float: floor "The largest whole number that is no larger.",
        ceil "The smallest whole number that is no smaller.",
        round "The nearest whole number, away from zero at a tie.", atan "The arc tangent.");

    /// A real power.
    #[inline]
    pub fn powf<O: Operand<T, Level: FlowsTo<L>>>(self, exponent: O) -> Self {
        At::wrap(Float::powf(self.value, exponent.bare(TOKEN)))
    }

    /// `self + i·im`.
    #[inline]
    pub fn with_imaginary<O: Operand<T, Level: FlowsTo<L>>>(self, im: O) -> At<L, Complex<T>> {
        At::wrap(Complex::new(self.value, im.bare(TOKEN)))
    }
}
