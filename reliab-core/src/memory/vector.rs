//! The array that holds vectors, bases and the values of matrices.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use super::allocation::{Allocation, OutOfMemory};
use super::pages::Use;
use crate::failable::{Duplicate, Failable, Mark, OwnedVisitor, Visitor, VisitorMut};
use crate::guard::Surveyor;
use crate::number::Number;

/// A fixed-length array of numbers, aligned for SIMD. It dereferences to a slice.
///
/// It is the one container whose unreliable values can survive a memory error: see [`memory`](crate::memory).
///
/// | a vector | lives in |
/// |---|---|
/// | under 32 KiB | the heap, with no system call; once the handler is installed, it moves to pages of its own when it is next marked |
/// | from 32 KiB | pages of its own, cut from a transparent huge page that it shares until the handler is installed |
/// | a Krylov basis, from 512 KiB | a mapping of its own, whose first 128 KiB are small pages |
/// | from 2 MiB | a mapping of its own in huge pages, which take up memory when first written |
///
/// Where huge pages prove slow to come by, the same mappings get small ones.
pub struct Vector<T> {
    allocation: Allocation,
    len: usize,
    element: PhantomData<T>,
}

impl<T: Number> Vector<T> {
    /// `len` zeros. Pages take up memory only once they are written.
    pub fn try_zeros(len: usize) -> Result<Self, OutOfMemory> {
        Self::allocate(len, Use::Whole)
    }

    /// [`try_zeros`](Self::try_zeros) for an array that is filled from its start, and often not
    /// far, such as a Krylov basis. Its first pages are cheaper to touch.
    pub fn try_room(len: usize) -> Result<Self, OutOfMemory> {
        Self::allocate(len, Use::Room)
    }

    fn allocate(len: usize, expected: Use) -> Result<Self, OutOfMemory> {
        let allocation = Allocation::zeroed(len.saturating_mul(size_of::<T>()), expected)?;
        Ok(Self { allocation, len, element: PhantomData })
    }

    /// `len` zeros.
    ///
    /// # Panics
    ///
    /// If the memory is refused; [`try_zeros`](Self::try_zeros) returns that as an error.
    pub fn zeros(len: usize) -> Self {
        Self::try_zeros(len).unwrap_or_else(|refused| panic!("{refused}"))
    }

    /// The vector whose entry `i` is `entry(i)`.
    pub fn from_fn(len: usize, mut entry: impl FnMut(usize) -> T) -> Self {
        let mut vector = Self::zeros(len);
        for (i, slot) in vector.iter_mut().enumerate() {
            *slot = entry(i);
        }
        vector
    }

    /// Whether the last [`mark`](Failable::mark) made it failable.
    pub fn is_marked(&self) -> bool {
        self.allocation.is_marked()
    }
}

impl<T: Number> Deref for Vector<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: the allocation holds `len` aligned elements, and any bytes are a valid `T`.
        unsafe { std::slice::from_raw_parts(self.allocation.start().cast(), self.len) }
    }
}

impl<T: Number> DerefMut for Vector<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and the borrow of `self` is exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.allocation.start().cast(), self.len) }
    }
}

// SAFETY: the elements are reported, and the length and the pointer never.
#[diagnostic::do_not_recommend]
unsafe impl<T: Number> Failable for Vector<T> {
    fn visit(&self, visitor: &mut Visitor<'_>) {
        T::visit_slice(self, visitor);
    }

    fn visit_mut(&mut self, visitor: &mut VisitorMut<'_>) {
        T::visit_slice_mut(self, visitor);
    }

    fn __survey(&self, surveyor: &mut Surveyor<'_>) {
        (**self).__survey(surveyor);
    }

    fn __visit_owned(&self, visitor: &mut OwnedVisitor<'_>) {
        visitor(super::addresses(self));
    }

    #[inline]
    fn mark(&mut self, mark: Mark) {
        let failable = mark.is_failable();
        // A page of the heap holds reliable data too, so the handler could not replace it.
        if failable
            && !self.allocation.is_mapped()
            && self.len > 0
            && super::handler_is_installed()
            && let Some(mapped) = Allocation::mapped_copy(bytemuck::cast_slice(self))
        {
            self.allocation = mapped;
        }
        self.allocation.mark(failable);
    }
}

// SAFETY: a plain copy.
unsafe impl<T: Number> Duplicate for Vector<T> {
    fn duplicate(&self) -> Self {
        self.clone()
    }
}

impl<T: Number> Clone for Vector<T> {
    fn clone(&self) -> Self {
        Self::from(&**self)
    }
}

impl<T: Number> Default for Vector<T> {
    fn default() -> Self {
        Self::zeros(0)
    }
}

impl<T: Number> From<&[T]> for Vector<T> {
    fn from(values: &[T]) -> Self {
        let mut vector = Self::zeros(values.len());
        vector.copy_from_slice(values);
        vector
    }
}

impl<T: Number> From<Vec<T>> for Vector<T> {
    fn from(values: Vec<T>) -> Self {
        Self::from(values.as_slice())
    }
}

impl<T: Number> FromIterator<T> for Vector<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Self::from(Vec::from_iter(values))
    }
}

impl<T: Number> PartialEq for Vector<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: Number> fmt::Debug for Vector<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
