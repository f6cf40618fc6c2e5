//! Guards without `std`. With no allocator there is no room for parity, and with no clock no way to
//! pace the checks. So a call only compares the checksums of its shared arguments at its two ends.

use core::marker::PhantomData;
use core::ops::Range;

use super::kind::Loan;
use super::survey::Source;
use super::{Is, Kind, Place, Probe};
use crate::meter;
use crate::protect::checksum;

pub struct Guard<'a> {
    sealed: Option<(Source, u32)>,
    data: PhantomData<&'a ()>,
}

/// # Safety
///
/// The data is still borrowed.
unsafe fn checksum_of(source: &Source) -> u32 {
    let mut sum = 0;
    // SAFETY: the caller's promise. The barrier makes the compiler read the data each time.
    unsafe { core::hint::black_box(source).runs(&mut |run| sum = checksum::extend(sum, run)) };
    sum
}

impl<'a> Guard<'a> {
    #[inline]
    #[allow(clippy::new_without_default)]
    pub const fn new() -> Self {
        Self { sealed: None, data: PhantomData }
    }

    /// # Safety
    ///
    /// None is needed here, unlike with `std`.
    #[inline]
    pub unsafe fn hold<'data, 'b, T: ?Sized, K: Kind<T> + Loan<'data, 'b>>(
        self,
        _: Is<K>,
        place: &'static Place,
        data: &'data T,
    ) -> Guard<'b> {
        let source = (K::SEALS && place.frozen).then(|| Source::new::<T, K>(data, &[]));
        // SAFETY: it is borrowed.
        let sealed = source.map(|source| (source, unsafe { checksum_of(&source) }));
        Guard { sealed, data: PhantomData }
    }

    #[inline]
    pub fn release<'b>(self) -> Guard<'b> {
        Guard::new()
    }

    #[inline]
    pub fn before_method<'b, M: Loan<'a, 'b>>(self, _: Is<M>) -> Guard<'b> {
        self.release()
    }

    #[inline]
    pub fn before_append<'b>(self, _: bool) -> Guard<'b> {
        self.release()
    }

    #[inline]
    pub fn before_extend<'b, M>(self, _: Is<M>) -> Guard<'b> {
        self.release()
    }

    #[inline]
    pub fn before_field<'b>(self, _: &'static Place) -> Guard<'b> {
        self.release()
    }

    #[inline]
    pub fn before_index<'b>(self, _: Option<Range<usize>>) -> Guard<'b> {
        self.release()
    }

    #[inline]
    pub fn seal_next<T, K: Kind<T>>(&mut self, _: Is<K>, _: &'static Place, value: T) -> T {
        value
    }

    #[inline]
    pub fn before_assign<'b>(self, next: Guard<'b>) -> Guard<'b> {
        next
    }
}

impl Drop for Guard<'_> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the guard borrows the data.
        if self.sealed.is_some_and(|(source, sum)| unsafe { checksum_of(&source) } != sum) {
            meter::fault_detected();
            panic!("an argument of a `#[reliable]` function was damaged in memory");
        }
    }
}

/// The only run of a function's body.
#[derive(Clone, Copy)]
pub struct Run(());

#[inline]
pub fn call<R>(_: &'static str, _: bool, mut body: impl FnMut(Run) -> R) -> R {
    body(Run(()))
}

impl Run {
    #[inline]
    pub fn is_first(self) -> bool {
        true
    }

    #[inline]
    pub fn prepare(self, _: impl FnMut() -> bool) {}

    #[inline]
    pub fn require<T>(self, needed: Option<T>, _: &str) -> T {
        needed.expect("a first run has its arguments")
    }
}

/// Nothing is saved.
pub struct Saved(());

impl Saved {
    #[inline]
    pub fn new<T: ?Sized, K, C>(_: Is<K>, _: Is<C>, _: Probe<T>) -> Self {
        Self(())
    }

    #[inline]
    pub fn is_copied(&self) -> bool {
        false
    }

    #[inline]
    pub fn save<T: ?Sized>(&mut self, _: u32, _: &T) -> bool {
        false
    }

    #[inline]
    pub fn save_value<T>(&mut self, _: u32, _: &T) -> bool {
        false
    }

    #[inline]
    pub fn restore<T: ?Sized>(&self, _: &mut T) -> Option<()> {
        None
    }

    #[inline]
    pub fn value<T>(&self, given: &mut Option<T>) -> Option<T> {
        given.take()
    }
}
