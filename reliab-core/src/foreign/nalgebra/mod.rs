//! nalgebra's owned vectors and matrices, and its quaternions.

mod operators;

use core::ops::{Index, IndexMut, RangeBounds};

use nalgebra::{Quaternion, RealField, SMatrix, UnitQuaternion};

use crate::check::{Check, Rejected, Within};
use crate::failable::{Duplicate, Failable, Poll, Visitor, VisitorMut, Vote};
use crate::level::Level;
use crate::number::Number;
use crate::phase::shaped::Shaped;
use crate::sealed::Sealed;
use crate::value::advice::generic_number;
use crate::value::{At, Sequence, Unreliable};

// The storages are named, since one of the user's would see the bare values.
macro_rules! failable {
    ([$($generics:tt)*] $t:ty, |$this:ident| $entries:expr, $entries_mut:expr) => {
        // SAFETY: the entries are reported as one run, and the shape never.
        #[diagnostic::do_not_recommend]
        unsafe impl<T: Number, $($generics)*> Failable for $t {
            #[inline]
            fn visit(&self, visitor: &mut Visitor<'_>) {
                let $this = self;
                T::visit_slice($entries, visitor);
            }

            fn visit_mut(&mut self, visitor: &mut VisitorMut<'_>) {
                let $this = self;
                T::visit_slice_mut($entries_mut, visitor);
            }
        }

        // SAFETY: a plain copy of numbers.
        unsafe impl<T: Number, $($generics)*> Duplicate for $t {
            #[inline]
            fn duplicate(&self) -> Self {
                self.clone()
            }
        }

        impl<T: Number, $($generics)*> Shaped for $t {}

        impl<L: Level, T: Number, $($generics)*> At<L, $t> {
            /// The entries: a matrix's column by column, and a quaternion's as i, j, k and w.
            #[inline]
            pub fn entries(&self) -> &At<L, [T]> {
                let $this = &self.value;
                At::wrap_ref($entries)
            }

            /// The same, writable.
            #[inline]
            pub fn entries_mut(&mut self) -> &mut At<L, [T]> {
                let $this = &mut self.value;
                At::wrap_mut($entries_mut)
            }
        }

        impl<T: Number + PartialOrd, B: RangeBounds<T>, $($generics)*> Check<$t> for Within<B> {
            fn may_repair(&self) -> bool {
                false
            }

            #[inline]
            fn check(&self, $this: &mut $t) -> Result<(), Rejected> {
                Check::<[T]>::check(self, $entries_mut)
            }
        }
    };
}

#[cfg(feature = "std")]
const _: () = {
    use nalgebra::{Const, Dyn, Matrix, VecStorage};

    type Heap<T, R, C> = Matrix<T, R, C, VecStorage<T, R, C>>;
    failable!([const C: usize] Heap<T, Dyn, Const<C>>, |it| it.as_slice(), it.as_mut_slice());
    failable!([const R: usize] Heap<T, Const<R>, Dyn>, |it| it.as_slice(), it.as_mut_slice());
    failable!([] Heap<T, Dyn, Dyn>, |it| it.as_slice(), it.as_mut_slice());
};

macro_rules! fixed {
    ([$($generics:tt)*] $t:ty, |$this:ident| $entries:expr, $entries_mut:expr) => {
        failable!([$($generics)*] $t, |$this| $entries, $entries_mut);

        impl<T: Number, $($generics)*> Sealed for $t {}

        impl<T: Number, $($generics)*> Sequence for $t {
            type Item = T;

            #[inline]
            fn items(&self) -> &[T] {
                let $this = self;
                $entries
            }

            #[inline]
            fn items_mut(&mut self) -> &mut [T] {
                let $this = self;
                $entries_mut
            }
        }

        // SAFETY: the entries are passed on.
        #[diagnostic::do_not_recommend]
        unsafe impl<T: Number, $($generics)*> Vote for $t {
            #[inline]
            fn vote([a, b, c]: [&mut Self; 3], poll: &mut Poll) {
                T::vote_slice([a.items_mut(), b.items_mut(), c.items_mut()], poll);
            }
        }
    };
}
fixed!([const R: usize, const C: usize] SMatrix<T, R, C>, |it| it.as_slice(), it.as_mut_slice());
fixed!([] Quaternion<T>, |it| it.coords.as_slice(), it.coords.as_mut_slice());
// A fault may change its norm, on which no memory's safety depends.
fixed!([] UnitQuaternion<T>, |it| (*it).as_ref().items(), it.as_mut_unchecked().items_mut());

/// The entry in a row and a column.
impl<L: Level, T: Number, const R: usize, const C: usize> Index<(usize, usize)>
    for At<L, SMatrix<T, R, C>>
{
    type Output = At<L, T>;

    #[inline]
    fn index(&self, place: (usize, usize)) -> &At<L, T> {
        At::wrap_ref(&self.value[place])
    }
}

impl<L: Level, T: Number, const R: usize, const C: usize> IndexMut<(usize, usize)>
    for At<L, SMatrix<T, R, C>>
{
    #[inline]
    fn index_mut(&mut self, place: (usize, usize)) -> &mut At<L, T> {
        At::wrap_mut(&mut self.value[place])
    }
}

generic_number! {
    RealField as BareReal;
    pi two_pi frac_pi_2 frac_pi_3 frac_pi_4 frac_pi_6 frac_pi_8 frac_1_pi frac_2_pi frac_2_sqrt_pi
        e log2_e log10_e ln_2 ln_10: [() -> Self];
    min_value max_value: [() -> Option<Self>];
    is_sign_positive is_sign_negative: [(&self) -> bool];
    copysign max min atan2: [(self, _: Self) -> Self];
    clamp: [(self, _: Self, _: Self) -> Self];
}
