//! Comparisons and logic that keep the level, and so allow no branch.

use core::hint::select_unpredictable;
use core::ops::{BitAnd, BitOr, BitXor, Not};

use super::arithmetic::Mixed;
use super::{At, Operand};
use crate::level::{FlowsTo, Join, Level};
use crate::number::Number;
use crate::sealed::TOKEN;

macro_rules! binary {
    ($($(#[$doc:meta])* $name:ident -> $output:ty: |$a:ident, $b:ident| $result:expr;)*) => {$(
        $(#[$doc])*
        #[inline]
        pub fn $name<O: Operand<T>>(self, other: O) -> At<Mixed<L, O, T>, $output>
        where
            L: Join<O::Level>,
        {
            let ($a, $b) = (self.value, other.bare(TOKEN));
            At::wrap($result)
        }
    )*};
}
pub(super) use binary;

impl<L: Level, T: Number> At<L, T> {
    binary! {
        /// `self == other`, at the level of the mix.
        equals -> bool: |a, b| a == b;
    }
}

impl<L: Level, T: Number + PartialOrd> At<L, T> {
    binary! {
        /// `self < other`, at the level of the mix.
        less_than -> bool: |a, b| a < b;
        /// `self <= other`, at the level of the mix.
        at_most -> bool: |a, b| a <= b;
        /// `self > other`, at the level of the mix.
        greater_than -> bool: |a, b| a > b;
        /// `self >= other`, at the level of the mix.
        at_least -> bool: |a, b| a >= b;
        /// The smaller of the two. As with `f64::min`, a NaN loses.
        min -> T: |a, b| select_unpredictable((b < a) | is_nan(a), b, a);
        /// The larger of the two. As with `f64::max`, a NaN loses.
        max -> T: |a, b| select_unpredictable((b > a) | is_nan(a), b, a);
    }
}

#[inline]
fn is_nan<T: PartialOrd>(value: T) -> bool {
    value.partial_cmp(&value).is_none()
}

impl<L: Level> At<L, bool> {
    /// `if self { yes } else { no }` without a branch. It takes numbers only, because a choice
    /// between containers would show in their lengths.
    #[inline]
    pub fn select<M: Level, T: Number, O: Operand<T, Level: FlowsTo<M>>>(
        self,
        yes: At<M, T>,
        no: O,
    ) -> At<<L as Join<M>>::Output, T>
    where
        L: Join<M>,
    {
        At::wrap(select_unpredictable(self.value, yes.value, no.bare(TOKEN)))
    }
}

macro_rules! logic {
    ($($Op:ident $op:ident),*) => {$(
        impl<L: Level + Join<O::Level>, O: Operand<bool>> $Op<O> for At<L, bool> {
            type Output = At<Mixed<L, O, bool>, bool>;

            #[inline]
            fn $op(self, other: O) -> Self::Output {
                At::wrap(self.value.$op(other.bare(TOKEN)))
            }
        }

        impl<L: Level> $Op<At<L, bool>> for bool {
            type Output = At<L, bool>;

            #[inline]
            fn $op(self, other: At<L, bool>) -> Self::Output {
                At::wrap(self.$op(other.value))
            }
        }
    )*};
}
logic!(BitAnd bitand, BitOr bitor, BitXor bitxor);

impl<L: Level> Not for At<L, bool> {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        At::wrap(!self.value)
    }
}
