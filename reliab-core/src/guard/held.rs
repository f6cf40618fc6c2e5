//! The guard of one variable, as a function's statements pass by.

use std::marker::PhantomData;
use std::ops::Range;
use std::rc::Rc;

use super::kind::Loan;
use super::ledger::Entry;
use super::survey::Source;
use super::{Growth, Is, Kind, Place, budget};

/// Borrows a variable for `'a`, and checks it when it is dropped.
///
/// Each method gives a guard with another lifetime. The macro assigns that to the same variable, and
/// so the borrow ends before a statement that writes, and begins again after it.
pub struct Guard<'a> {
    entry: Option<Rc<Entry>>,
    data: PhantomData<&'a ()>,
}

impl<'a> Guard<'a> {
    #[inline]
    #[allow(clippy::new_without_default)]
    pub const fn new() -> Self {
        Self { entry: None, data: PhantomData }
    }

    #[inline]
    fn relabel<'b>(mut self) -> Guard<'b> {
        Guard { entry: self.entry.take(), data: PhantomData }
    }

    /// Borrows `data`, and seals what has no seal, if the work so far pays for that.
    ///
    /// # Safety
    ///
    /// The guard is not forgotten. If it has seals of this data, only the write that it was told of
    /// has changed it since it let go.
    #[inline]
    pub unsafe fn hold<'data, 'b, T: ?Sized, K: Kind<T> + Loan<'data, 'b>>(
        mut self,
        _: Is<K>,
        place: &'static Place,
        data: &'data T,
    ) -> Guard<'b> {
        if K::SEALS {
            let source = Source::new::<T, K>(data, place.except);
            // Where names mislead the macro, the seals are of another variable.
            let memory = (std::ptr::from_ref(data).addr(), size_of_val(data));
            if self.entry.as_ref().is_some_and(|entry| !entry.is_of(memory)) {
                self = Guard::new();
            }
            if let Some(entry) = &self.entry {
                entry.source.set(Some(source));
                if entry.has_gaps.get() && budget::affords(place.site) {
                    entry.close();
                }
            } else if budget::affords(place.site) {
                // SAFETY: the result borrows the data, and each method that ends the borrow unsets it.
                self.entry = unsafe { Entry::insert(source, Some(memory), place) };
            }
        }
        self.relabel()
    }

    /// Before any write: checks the data, and drops its seals.
    #[inline]
    pub fn release<'b>(self) -> Guard<'b> {
        Guard::new()
    }

    /// Before a call of a method, which may turn out to take `&self`.
    #[inline]
    pub fn before_method<'b, M: Loan<'a, 'b>>(self, _: Is<M>) -> Guard<'b> {
        if M::KEPT { self.relabel() } else { self.release() }
    }

    /// Before `push`, or else before `append`.
    #[inline]
    pub fn before_append<'b>(self, is_push: bool) -> Guard<'b> {
        let needed = if is_push { Growth::Push } else { Growth::Any };
        self.suspend(true, |entry| entry.found.get().growth >= needed)
    }

    /// Before `extend` or `extend_from_slice`, which for other `items` may be a user's own.
    #[inline]
    pub fn before_extend<'b, M: Loan<'static, 'static>>(self, _items: Is<M>) -> Guard<'b> {
        if M::KEPT { self.before_append(false) } else { self.release() }
    }

    /// Before a write to a field that has a guard of its own.
    #[inline]
    pub fn before_field<'b>(self, place: &'static Place) -> Guard<'b> {
        self.suspend(false, |entry| !place.except.is_empty() && entry.found.get().split)
    }

    /// Before a write through an index, which reaches these elements if they are known.
    #[inline]
    pub fn before_index<'b>(self, elements: Option<Range<usize>>) -> Guard<'b> {
        self.suspend(true, |entry| {
            let stride = entry.found.get().stride.filter(|&stride| stride > 0);
            let (Some(elements), Some(stride)) = (elements, stride) else { return false };
            let (start, end) = entry.open.get();
            if elements.start < start || end < elements.end {
                entry.open(elements, stride);
            }
            true
        })
    }

    /// Ends the borrow, and keeps the seals if the coming write is `confined` to other bytes.
    #[inline]
    fn suspend<'b>(self, leaves_gap: bool, confined: impl FnOnce(&Entry) -> bool) -> Guard<'b> {
        match &self.entry {
            Some(entry) if confined(entry) => {
                entry.source.set(None);
                entry.has_gaps.set(entry.has_gaps.get() || leaves_gap);
                self.relabel()
            }
            _ => self.release(),
        }
    }

    /// Seals a variable's next value, before the old one is checked and dropped.
    #[inline]
    pub fn seal_next<T, K: Kind<T>>(&mut self, _: Is<K>, place: &'static Place, value: T) -> T {
        if K::SEALS && budget::affords(place.site) {
            // SAFETY: the source is unset at once, and only `hold` sets it again.
            let entry =
                unsafe { Entry::insert(Source::new::<T, K>(&value, place.except), None, place) };
            entry.iter().for_each(|entry| entry.source.set(None));
            *self = Self { entry, data: PhantomData };
        }
        value
    }

    /// Before the assignment of the value that `next` has sealed.
    #[inline]
    pub fn before_assign<'b>(self, next: Guard<'b>) -> Guard<'b> {
        next
    }
}

impl Drop for Guard<'_> {
    #[inline]
    fn drop(&mut self) {
        if let Some(entry) = self.entry.take() {
            entry.remove();
        }
    }
}
