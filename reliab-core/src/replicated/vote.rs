//! A vote among three copies, number by number and in place.

use core::slice;

use generic_array::{ArrayLength, GenericArray};

use crate::failable::Duplicate;
use crate::number::Number;

/// What a vote has found. Only the library makes one, and nothing can be read from it.
pub struct Poll {
    /// A copy differed from the other two, and has been mended.
    pub(crate) outvoted: bool,
    /// No two copies agreed on some number, which is left as it was.
    pub(crate) split: bool,
}

impl Poll {
    #[inline]
    pub(crate) fn of<T: Vote>(copies: &mut [T; 3]) -> Self {
        let mut poll = Self { outvoted: false, split: false };
        // On a sound machine the copies are equal, and the optimiser may know that.
        core::hint::black_box(&mut *copies);
        T::vote(copies.each_mut(), &mut poll);
        poll
    }

    #[inline]
    fn numbers<T: Number>(&mut self, [a, b, c]: [&mut [T]; 3]) {
        if !a.iter().zip(&*b).zip(&*c).all(|((a, b), c)| same(a, b) && same(a, c)) {
            self.mend(a, b, c);
        }
    }

    /// One body serves every field of a type, which spares flash.
    #[cold]
    #[inline(never)]
    fn mend<T: Number>(&mut self, a: &mut [T], b: &mut [T], c: &mut [T]) {
        for ((a, b), c) in a.iter_mut().zip(b).zip(c) {
            // Only the odd copy is written, so a fault in the vote itself spoils one at most.
            match (same(a, b), same(a, c)) {
                (true, true) => continue,
                (true, false) => *c = *a,
                (false, true) => *b = *a,
                (false, false) if same(b, c) => *a = *b,
                (false, false) => self.split = true,
            }
            self.outvoted = true;
        }
    }
}

#[inline]
fn same<T: Number>(a: &T, b: &T) -> bool {
    bytemuck::bytes_of(a) == bytemuck::bytes_of(b)
}

/// Data of a fixed size whose every bit can be put to a vote, as [`Replicated`](crate::Replicated)
/// needs. `#[derive(Failable)]` implements it for a struct whose fields, structure too, all have it.
///
/// # Safety
///
/// `vote` passes each field on, and reads none.
#[diagnostic::on_unimplemented(
    message = "three copies of `{Self}` cannot be put to a vote",
    note = "numbers, `bool`, arrays, tuples, nalgebra's fixed-size types and structs of them that derive `Failable` can",
    note = "an enum, a reference or a `Vec` cannot; for results of such types, use `check::Replicas`"
)]
pub unsafe trait Vote: Duplicate {
    /// Gives a copy the bits of the other two, in each number on which they agree.
    fn vote(copies: [&mut Self; 3], poll: &mut Poll);

    /// [`vote`](Self::vote) for slices of one length, which numbers take in one loop.
    #[inline]
    fn vote_slice([a, b, c]: [&mut [Self]; 3], poll: &mut Poll) {
        a.iter_mut().zip(b).zip(c).for_each(|((a, b), c)| Self::vote([a, b, c], poll));
    }
}

// SAFETY: the bits are compared and copied, and what that shows goes to the poll alone.
#[diagnostic::do_not_recommend]
unsafe impl<T: Number> Vote for T {
    #[inline]
    fn vote([a, b, c]: [&mut Self; 3], poll: &mut Poll) {
        poll.numbers([slice::from_mut(a), slice::from_mut(b), slice::from_mut(c)]);
    }

    #[inline]
    fn vote_slice(copies: [&mut [Self]; 3], poll: &mut Poll) {
        poll.numbers(copies);
    }
}

// SAFETY: as for numbers.
#[diagnostic::do_not_recommend]
unsafe impl Vote for bool {
    #[inline]
    fn vote([a, b, c]: [&mut Self; 3], poll: &mut Poll) {
        // SAFETY: a `bool` is a byte, and each is left with a byte that one of them had.
        let byte = |flag: &mut bool| unsafe { &mut *core::ptr::from_mut(flag).cast::<u8>() };
        u8::vote([byte(a), byte(b), byte(c)], poll);
    }
}

macro_rules! arrays {
    ($([$($generics:tt)*] $t:ty),*) => {$(
        // SAFETY: the elements are passed on.
        #[diagnostic::do_not_recommend]
        unsafe impl<T: Vote, $($generics)*> Vote for $t {
            #[inline]
            fn vote([a, b, c]: [&mut Self; 3], poll: &mut Poll) {
                T::vote_slice([a, b, c], poll);
            }
        }
    )*};
}
arrays!([const N: usize] [T; N], [N: ArrayLength] GenericArray<T, N>);

macro_rules! tuple {
    ($($T:ident $i:tt),*) => {
        // SAFETY: the elements are passed on.
        #[diagnostic::do_not_recommend]
        #[allow(unused_variables)]
        unsafe impl<$($T: Vote),*> Vote for ($($T,)*) {
            #[inline]
            fn vote([a, b, c]: [&mut Self; 3], poll: &mut Poll) {
                $($T::vote([&mut a.$i, &mut b.$i, &mut c.$i], poll);)*
            }
        }
    };
}
crate::for_tuples!(tuple);
