//! Sums and multiples of arrays, entry by entry.

use core::iter::Sum;
use core::ops::{Add, AddAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use super::arithmetic::Mixed;
use super::{At, Operand};
use crate::failable::Duplicate;
use crate::level::{FlowsTo, Join, Level};
use crate::number::Number;
use crate::number::arithmetic::Total;
use crate::sealed::TOKEN;

/// A number, or an array of them to any depth.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is neither a plain number nor an array of them",
    note = "for other sequences, use `kernel::Kernel` or a loop"
)]
pub trait Entries: Duplicate + Copy {
    type Number: Number;

    fn filled(number: Self::Number) -> Self;

    fn zip_with(self, other: Self, op: fn(Self::Number, Self::Number) -> Self::Number) -> Self;
}

#[diagnostic::do_not_recommend]
impl<T: Number> Entries for T {
    type Number = T;

    #[inline]
    fn filled(number: T) -> T {
        number
    }

    #[inline]
    fn zip_with(self, other: T, op: fn(T, T) -> T) -> T {
        op(self, other)
    }
}

#[diagnostic::do_not_recommend]
impl<E: Entries, const N: usize> Entries for [E; N] {
    type Number = E::Number;

    #[inline]
    fn filled(number: E::Number) -> Self {
        [E::filled(number); N]
    }

    #[inline]
    fn zip_with(mut self, other: Self, op: fn(E::Number, E::Number) -> E::Number) -> Self {
        self.iter_mut().zip(other).for_each(|(mine, theirs)| *mine = mine.zip_with(theirs, op));
        self
    }
}

/// `$right` is the type of the other operand, and `$spread` makes an array of it.
macro_rules! operator {
    ($Op:ident $op:ident, $OpAssign:ident $op_assign:ident, $total:ident, $right:ty, $spread:expr) => {
        impl<L, E: Entries, O: Operand<$right>, const N: usize> $Op<O> for At<L, [E; N]>
        where
            L: Level + Join<O::Level>,
        {
            type Output = At<Mixed<L, O, $right>, [E; N]>;

            #[inline]
            fn $op(self, other: O) -> Self::Output {
                let op = if L::RELIABLE && O::Level::RELIABLE { $Op::$op } else { Total::$total };
                At::wrap(self.value.zip_with($spread(other.bare(TOKEN)), op))
            }
        }

        impl<L, E: Entries, O: Operand<$right>, const N: usize> $Op<O> for &At<L, [E; N]>
        where
            L: Level + Join<O::Level>,
        {
            type Output = At<Mixed<L, O, $right>, [E; N]>;

            #[inline]
            fn $op(self, other: O) -> Self::Output {
                (*self).$op(other)
            }
        }

        impl<L: Level, E: Entries, O, const N: usize> $OpAssign<O> for At<L, [E; N]>
        where
            O: Operand<$right, Level: FlowsTo<L>>,
        {
            #[inline]
            fn $op_assign(&mut self, other: O) {
                let op = if L::RELIABLE { $Op::$op } else { Total::$total };
                self.value = self.value.zip_with($spread(other.bare(TOKEN)), op);
            }
        }
    };
}
operator!(Add add, AddAssign add_assign, total_add, [E; N], core::convert::identity);
operator!(Sub sub, SubAssign sub_assign, total_sub, [E; N], core::convert::identity);
operator!(Mul mul, MulAssign mul_assign, total_mul, E::Number, Entries::filled);

impl<L: Level, E: Entries<Number: Neg<Output = E::Number>>, const N: usize> Neg for At<L, [E; N]> {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        At::wrap(self.value.zip_with(self.value, |x, _| (-At::<L, _>::wrap(x)).value))
    }
}

impl<L: Level, E: Entries, O, const N: usize> Sum<O> for At<L, [E; N]>
where
    O: Operand<[E; N], Level: FlowsTo<L>>,
{
    #[inline]
    fn sum<I: Iterator<Item = O>>(terms: I) -> Self {
        let mut sum = Self::wrap(Entries::filled(E::Number::default().total_neg()));
        terms.for_each(|term| sum += term);
        sum
    }
}
