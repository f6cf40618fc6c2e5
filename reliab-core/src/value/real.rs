//! The further functions of real numbers.

use num_traits::Float;

use super::{At, Operand, Reliable, Unreliable};
use crate::level::{FlowsTo, Level, ReliableLevel, UnreliableLevel};
use crate::number::Real;
use crate::sealed::{Sealed, TOKEN};

impl<L, T: Real> Sealed for At<L, T> {}

macro_rules! functions {
    ($($doc:literal $name:ident($x:ident $(, $other:ident)*) -> $output:ty $(= $body:expr)?;)*) => {
        /// The further functions of `f32` and `f64`, in code that is generic over the level.
        ///
        /// [`Unreliable`] numbers have them without this trait. So do [`Reliable`] ones, which give
        /// a plain number, as the functions do that they reach by dereferencing. None panics.
        #[allow(clippy::wrong_self_convention)] // as on `f64`
        pub trait RealOps<L: Level, T: Real>: Sealed {$(
            #[doc = $doc]
            fn $name(self $(, $other: impl Operand<T, Level: FlowsTo<L>>)*) -> At<L, $output>;
        )*}

        impl<L: Level, T: Real + Float> RealOps<L, T> for At<L, T> {$(
            #[inline]
            fn $name(self $(, $other: impl Operand<T, Level: FlowsTo<L>>)*) -> At<L, $output> {
                let $x = self.value;
                $(let $other = $other.bare(TOKEN);)*
                At::wrap(functions!(@body $name($x $(, $other)*) $($body)?))
            }
        )*}

        impl<T: Real + Float> Unreliable<T> {$(
            #[doc = $doc]
            #[inline]
            pub fn $name(
                self $(, $other: impl Operand<T, Level: FlowsTo<UnreliableLevel>>)*
            ) -> Unreliable<$output> {
                RealOps::$name(self $(, $other)*)
            }
        )*}

        // Without these, importing the trait would change the type of a call that dereferences.
        impl<T: Real + Float> Reliable<T> {$(
            #[doc = $doc]
            #[inline]
            pub fn $name(self $(, $other: impl Operand<T, Level: FlowsTo<ReliableLevel>>)*) -> $output {
                RealOps::$name(self $(, $other)*).value
            }
        )*}
    };
    (@body $name:ident($($argument:ident),*)) => { Float::$name($($argument),*) };
    (@body $name:ident($($argument:ident),*) $body:expr) => { $body };
}

functions! {
    "`√(self² + other²)`, free of needless overflow." hypot(x, other) -> T;
    "The angle of the point `(other, self)`." atan2(y, other) -> T;
    "1 with the sign of `self`, or NaN." signum(x) -> T;
    "The magnitude of `self` with the sign of `sign`." copysign(x, sign) -> T;
    "The nearest number from `low` to `high`. NaN stays NaN, a bound that is NaN is ignored, and of crossed bounds `high` wins."
    clamp(x, low, high) -> T = {
        let raised = if x < low { low } else { x };
        if raised > high { high } else { raised }
    };
    "The whole part." trunc(x) -> T;
    "The fractional part." fract(x) -> T;
    "The cube root." cbrt(x) -> T;
    "2 to this power." exp2(x) -> T;
    "`eˣ − 1`, accurate near 0." exp_m1(x) -> T;
    "`ln(1 + x)`, accurate near 0." ln_1p(x) -> T;
    "The logarithm to any base." log(x, base) -> T;
    "The logarithm to base 2." log2(x) -> T;
    "The logarithm to base 10." log10(x) -> T;
    "The tangent." tan(x) -> T;
    "The arc sine." asin(x) -> T;
    "The arc cosine." acos(x) -> T;
    "The hyperbolic sine." sinh(x) -> T;
    "The hyperbolic cosine." cosh(x) -> T;
    "The inverse hyperbolic sine." asinh(x) -> T;
    "The inverse hyperbolic cosine." acosh(x) -> T;
    "The inverse hyperbolic tangent." atanh(x) -> T;
    "Radians as degrees." to_degrees(x) -> T;
    "Degrees as radians." to_radians(x) -> T;
    "Whether it is NaN." is_nan(x) -> bool;
    "Whether it is infinite." is_infinite(x) -> bool;
    "Whether it is neither zero, subnormal, infinite nor NaN." is_normal(x) -> bool;
    "Whether its sign bit is clear." is_sign_positive(x) -> bool;
    "Whether its sign bit is set." is_sign_negative(x) -> bool;
}
