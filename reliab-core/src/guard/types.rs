//! The types that a guard knows without a derive.

use core::marker::PhantomData;
use core::ops::Range;
use core::time::Duration;

use generic_array::{ArrayLength, GenericArray};
use num_complex::Complex;

use super::{Derived, Growth, Survey, Surveyor};
use crate::failable::Failable;
use crate::level::Level;
use crate::phase::PhaseLocal;
use crate::{
    At, Constant, Number, Protected, Refreshable, Reliable, Replicated, Structure, Unreliable, View,
};

/// Through the visits of [`Failable`].
pub struct Values;
/// Through those of [`Structure`](trait@Structure).
pub struct Bytes;

// SAFETY: `Failable` promises as much.
unsafe impl<T: Failable + ?Sized> Survey<Values> for T {
    fn survey(&self, surveyor: &mut Surveyor<'_>) {
        self.__survey(surveyor);
    }
}

// SAFETY: `Structure` promises as much.
unsafe impl<T: Structure + ?Sized> Survey<Bytes> for T {
    fn survey(&self, surveyor: &mut Surveyor<'_>) {
        surveyor.irregular();
        self.show_bytes(&mut |run| surveyor.run_of_any_length(run));
    }
}

// SAFETY: it stands for what it refers to.
unsafe impl<const N: u8, T: Survey<Derived<N, true>> + ?Sized> Survey<Derived<N, true>> for &T {
    fn survey(&self, surveyor: &mut Surveyor<'_>) {
        surveyor.wrapped(Growth::None, |surveyor| T::survey(self, surveyor));
    }
}

macro_rules! surveys {
    ($([$($generics:tt)*] $t:ty => |$this:pat_param, $surveyor:ident| $body:expr;)*) => {$(
        // SAFETY: it shows what it holds, none of which can change behind a shared reference.
        unsafe impl<const N: u8, const REF: bool, $($generics)*> Survey<Derived<N, REF>> for $t {
            #[inline]
            fn survey(&self, $surveyor: &mut Surveyor<'_>) {
                let $this = self;
                $body
            }
        }
    )*};
}

macro_rules! numbers {
    ($($t:ty),*) => {
        surveys! { $([] $t => |this, surveyor| surveyor.bytes(bytemuck::bytes_of(this));)* }
    };
}
numbers!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);
numbers!(f32, f64, Complex<f32>, Complex<f64>, bool, char);

surveys! {
    [] str => |this, surveyor| surveyor.run_of_any_length(this.as_bytes());
    [] Duration => |_, surveyor| surveyor.hidden();
    [T: ?Sized] PhantomData<T> => |_, _surveyor| ();
    [T: Survey<Derived<N, REF>>] [T] => |this, surveyor| {
        surveyor.sequence(this, Growth::None, T::survey)
    };
    [T: Survey<Derived<N, REF>>, const LEN: usize] [T; LEN] => |this, surveyor| {
        surveyor.sequence(this, Growth::None, T::survey)
    };
    [T: Survey<Derived<N, REF>>, Len: ArrayLength] GenericArray<T, Len> => |this, surveyor| {
        surveyor.sequence(this, Growth::None, T::survey)
    };
    [T: Survey<Derived<N, REF>>] Range<T> => |this, surveyor| {
        let except = surveyor.fields();
        let ends = [("start", &this.start), ("end", &this.end)].into_iter();
        ends.filter(|(name, _)| !except.contains(name)).for_each(|(_, end)| end.survey(surveyor))
    };
    [T: Survey<Derived<N, REF>>] Option<T> => |this, surveyor| {
        surveyor.hidden();
        this.iter().for_each(|value| value.survey(surveyor))
    };
    [T: Survey<Derived<N, REF>>, E] Result<T, E> => |this, surveyor| {
        surveyor.opaque();
        this.iter().for_each(|value| value.survey(surveyor))
    };
    [L: Level, T: Failable + ?Sized] At<L, T> => |this, surveyor| match L::RELIABLE {
        true => surveyor.wrapped(Growth::Push, |surveyor| this.value.__survey(surveyor)),
        false => surveyor.hidden(),
    };
    [T: Failable] Refreshable<T> => |this, surveyor| {
        surveyor.irregular();
        match this.while_pristine() {
            Some(value) => value.__survey(surveyor),
            None => surveyor.hidden(),
        }
    };
    [T, const ROOM: usize] Protected<T, ROOM> => |_, surveyor| surveyor.hidden();
    [T] Replicated<T> => |_, surveyor| surveyor.hidden();
    [T] Constant<T> => |_, surveyor| surveyor.hidden();
}

#[cfg(feature = "std")]
mod heap {
    use std::borrow::Cow;
    use std::collections::{BTreeMap, VecDeque};
    use std::rc::Rc;
    use std::sync::Arc;

    use super::{Derived, Growth, Number, Survey, Surveyor};

    // SAFETY: it stands for what it holds.
    unsafe impl<const N: u8, T> Survey<Derived<N, true>> for Cow<'_, [T]>
    where
        T: Survey<Derived<N, true>> + Clone,
    {
        fn survey(&self, surveyor: &mut Surveyor<'_>) {
            surveyor.wrapped(Growth::None, |surveyor| <[T]>::survey(self, surveyor));
        }
    }

    macro_rules! pointers {
        ($($t:ty: $counted:literal),*) => {
            surveys! {$(
                [T: Survey<Derived<N, REF>> + ?Sized] $t => |this, surveyor| {
                    surveyor.counted($counted);
                    surveyor.wrapped(Growth::None, |surveyor| T::survey(this, surveyor))
                };
            )*}
        };
    }
    pointers!(Box<T>: false, Rc<T>: true, Arc<T>: true);

    surveys! {
           [] String => |this, surveyor| surveyor.run_of_any_length(this.as_bytes());
           [T: Survey<Derived<N, REF>>] Vec<T> => |this, surveyor| {
               surveyor.sequence(this, Growth::Any, T::survey)
           };
           [T: Number] crate::Vector<T> => |this, surveyor| {
               surveyor.sequence(this, Growth::None, T::__survey)
           };
           [T: Survey<Derived<N, REF>>] VecDeque<T> => |this, surveyor| {
               surveyor.irregular();
               let (front, back) = this.as_slices();
               surveyor.length(this.len());
            surveyor.elements(front, Growth::None, T::survey);
            surveyor.elements(back, Growth::None, T::survey)
           };
           [K: Survey<Derived<N, REF>>, V: Survey<Derived<N, REF>>] BTreeMap<K, V> => |this, surveyor| {
               surveyor.irregular();
               surveyor.length(this.len());
            this.iter().for_each(|(key, value)| {
    key.survey(surveyor);
    value.survey(surveyor);
    })
           };
       }
}

/// Data that a variable's guard leaves alone: a few numbers, which live in registers as a rule, and
/// data that is unreliable or has a seal of its own.
pub trait Unsealed {}

impl<T: Number> Unsealed for T {}
impl<T: Number> Unsealed for Reliable<T> {}
impl<T: ?Sized> Unsealed for Unreliable<T> {}
impl<T: Unsealed> Unsealed for Option<T> {}
impl<T: Unsealed, E> Unsealed for Result<T, E> {}
impl<T: Unsealed> Unsealed for Range<T> {}
impl<T> Unsealed for PhaseLocal<T> {}
impl<L, T> Unsealed for View<'_, L, T> {}
impl<T, const ROOM: usize> Unsealed for Protected<T, ROOM> {}
impl<T> Unsealed for Replicated<T> {}
impl<T> Unsealed for Constant<T> {}
impl Unsealed for bool {}
impl Unsealed for char {}
impl Unsealed for Duration {}
#[cfg(feature = "std")]
impl Unsealed for std::time::Instant {}
#[cfg(feature = "std")]
impl Unsealed for crate::phase::Sandbox {}
#[cfg(feature = "std")]
impl<O> Unsealed for crate::phase::Outcome<O> {}

macro_rules! tuple {
    ($($T:ident $i:tt),*) => {
        impl<$($T: Unsealed),*> Unsealed for ($($T,)*) {}

        surveys! {
            [$($T: Survey<Derived<N, REF>>),*] ($($T,)*) => |_this, surveyor| {
                let _except = surveyor.fields();
                $(if !_except.contains(&stringify!($i)) {
                    _this.$i.survey(surveyor);
                })*
            };
        }
    };
}
crate::for_tuples!(tuple);
