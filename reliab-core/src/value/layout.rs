//! Casts between references to plain and to labelled memory. All rest on `At` being transparent.

use super::At;

impl<L, T: ?Sized> At<L, T> {
    #[inline]
    pub(crate) fn wrap_ref(value: &T) -> &Self {
        // SAFETY: `At<L, T>` is `repr(transparent)` over `T`.
        unsafe { &*(core::ptr::from_ref(value) as *const Self) }
    }

    #[inline]
    pub(crate) fn wrap_mut(value: &mut T) -> &mut Self {
        // SAFETY: `At<L, T>` is `repr(transparent)` over `T`.
        unsafe { &mut *(core::ptr::from_mut(value) as *mut Self) }
    }
}

impl<L, T> At<L, T> {
    #[inline]
    pub(crate) fn wrap_each(values: &[T]) -> &[Self] {
        // SAFETY: the element types have one layout.
        unsafe { &*(core::ptr::from_ref(values) as *const [Self]) }
    }

    #[inline]
    pub(crate) fn wrap_each_mut(values: &mut [T]) -> &mut [Self] {
        // SAFETY: the element types have one layout.
        unsafe { &mut *(core::ptr::from_mut(values) as *mut [Self]) }
    }
}

impl<L, T> At<L, [T]> {
    /// The inverse of [`elements`](At::elements).
    #[inline]
    pub fn from_elements(elements: &[At<L, T>]) -> &Self {
        // SAFETY: both are a `[T]` under transparent wrappers.
        unsafe { &*(core::ptr::from_ref(elements) as *const Self) }
    }

    /// The inverse of [`elements_mut`](At::elements_mut).
    #[inline]
    pub fn from_elements_mut(elements: &mut [At<L, T>]) -> &mut Self {
        // SAFETY: both are a `[T]` under transparent wrappers.
        unsafe { &mut *(core::ptr::from_mut(elements) as *mut Self) }
    }
}
