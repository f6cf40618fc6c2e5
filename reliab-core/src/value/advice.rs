//! Items that can never be used. They are there for the natural mistakes, so that the compiler's
//! error says what to do instead of "not found".

use core::num::FpCategory;

use num_traits::Float;

use super::{Reliable, Unreliable};
use crate::level::{FlowsTo, ReliableLevel, UnreliableLevel};

#[doc(hidden)]
impl<T> From<Unreliable<T>> for Reliable<T>
where
    for<'never> UnreliableLevel: FlowsTo<ReliableLevel>,
{
    fn from(_: Unreliable<T>) -> Self {
        unreachable!("the bound never holds")
    }
}

#[diagnostic::on_unimplemented(
    message = "a closure cannot be handed an unreliable value",
    label = "it would see the bare `{Self}`",
    note = "compute on the value itself with its operators and methods, or on an array with `kernel::Kernel::map`",
    note = "to run code that needs plain numbers, use `phase::bare`, whose result stays unreliable",
    note = "to read it, `promote` it with a check"
)]
pub trait Bare {}

#[doc(hidden)]
impl<T> Unreliable<T> {
    pub fn map<R>(self, _: impl FnOnce(T) -> R) -> Unreliable<R>
    where
        T: Bare,
    {
        unreachable!("the bound never holds")
    }
}

/// Lets a bound on `T` speak of `Unreliable<T>`. For a bound on that itself, the compiler shows no advice.
pub trait Demoted {
    type Unreliable;
}

impl<T> Demoted for T {
    type Unreliable = Unreliable<T>;
}

/// Implements a trait of generic numbers under a bound that never holds, whose error gives advice. The
/// bound implies the trait, so that no supertrait adds an error of its own.
macro_rules! generic_number {
    ($Trait:ident as $Never:ident; $($($name:ident)+: $signature:tt;)*) => {
        #[diagnostic::on_unimplemented(
            message = "generic numerical code cannot be typed at the unreliable level",
            label = "such code may compare its numbers, and branch on them",
            note = "run it on the bare values, as in `phase::bare((x, y), |(x, y)| f(x, y))`: the result stays unreliable"
        )]
        pub trait $Never: $crate::value::advice::Demoted<Unreliable: $Trait> {}

        #[doc(hidden)]
        impl<T: $Never<Unreliable = Self> + 'static> $Trait for Unreliable<T> {
            $($(generic_number!(@method $name $signature);)+)*
        }
    };
    (@method $name:ident [$($signature:tt)*]) => {
        fn $name $($signature)* {
            unreachable!("the bound never holds")
        }
    };
}
#[cfg(feature = "nalgebra")]
pub(crate) use generic_number;

generic_number! {
    Float as BareFloat;
    nan infinity neg_infinity neg_zero min_value min_positive_value max_value: [() -> Self];
    is_nan is_infinite is_finite is_normal is_sign_positive is_sign_negative: [(self) -> bool];
    floor ceil round trunc fract abs signum recip sqrt cbrt exp exp2 exp_m1 ln ln_1p log2 log10
        sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh: [(self) -> Self];
    powf log max min abs_sub hypot atan2: [(self, _: Self) -> Self];
    mul_add: [(self, _: Self, _: Self) -> Self];
    powi: [(self, _: i32) -> Self];
    sin_cos: [(self) -> (Self, Self)];
    classify: [(self) -> FpCategory];
    integer_decode: [(self) -> (u64, i16, i8)];
}
