//! Which results of a phase can carry more than sizes out of it with no door.
//!
//! A `#[failable(structure)]` field is read as a plain value at any level. A phase that builds the
//! struct can put there whatever it has computed on plain numbers. Sizes and indices stay free, as
//! the length of a vector is. For any other such field the audit lists the phase as an endorsement.

use core::marker::PhantomData;
use core::ops::Range;

use generic_array::{ArrayLength, GenericArray};

use crate::check::{Redundancy, Replicas};
use crate::{At, Number};

/// Unreliable data whose structure is all [`Shape`].
pub trait Shaped {}

/// Sizes and indices.
pub trait Shape {}

macro_rules! implement {
    ($marker:ident: $([$($generics:tt)*] $t:ty),*) => { $(impl<$($generics)*> $marker for $t {})* };
}

implement!(Shaped:
    [T: Number] T,
    [] bool,
    [L, T: Shaped + ?Sized] At<L, T>,
    [N: Redundancy, T: Shaped] Replicas<N, T>,
    [T] super::PhaseLocal<T>
);
implement!(Shape:
    [] u8, [] u16, [] u32, [] u64, [] usize, [] i8, [] i16, [] i32, [] i64, [] isize,
    [T: Shape] Range<T>,
    [T: Shape + ?Sized] &T,
    [T: ?Sized] PhantomData<T>
);

macro_rules! sequences {
    ($($marker:ident),*) => {$(
        implement!($marker:
            [T: $marker] [T],
            [T: $marker, const N: usize] [T; N],
            [T: $marker, N: ArrayLength] GenericArray<T, N>
        );
        #[cfg(feature = "std")]
        implement!($marker:
            [T: $marker] Vec<T>,
            [T: $marker] Box<[T]>,
            [T: $marker + Number] crate::Vector<T>
        );
    )*};
}
sequences!(Shaped, Shape);

#[cfg(feature = "std")]
implement!(Shaped: [O: Shaped] super::Outcome<O>);
#[cfg(feature = "std")]
implement!(Shape: [T: Shape + ?Sized] std::sync::Arc<T>);

macro_rules! tuple {
    ($($T:ident $i:tt),*) => {
        implement!(Shaped: [$($T: Shaped),*] ($($T,)*));
        implement!(Shape: [$($T: Shape),*] ($($T,)*));
    };
}
crate::for_tuples!(tuple);
