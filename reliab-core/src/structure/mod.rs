//! The bytes of lengths, indices and offsets, which no injected fault strikes and a real one may.

#[cfg(feature = "std")]
mod heap;
mod types;

use core::ops::Range;

/// Receives each run of structure, as bytes.
pub type StructureVisitor<'v> = dyn FnMut(&[u8]) + 'v;

/// Receives the addresses of each allocation that a value owns, which stay when the value moves.
#[doc(hidden)]
pub type OwnedVisitor<'v> = dyn FnMut(Range<usize>) + 'v;

/// A type whose bytes are sealed and mended when it is a `#[failable(structure)]` field. For a
/// struct of your own, use [`#[derive(Structure)]`](macro@crate::Structure).
///
/// Numbers, `bool`, and arrays, `Vec`, `Box`, `Vector`, `Option` and tuples of them have it. An
/// `Arc` that is shared is copied before it is mended. Damage behind a reference is found, and
/// cannot be mended.
///
/// ```
/// use reliab_core::{Failable, Protected, Structure};
///
/// #[derive(Structure)]
/// struct Mesh {
///     corners: Vec<u32>,
/// }
///
/// #[derive(Failable)]
/// struct Temperature {
///     #[failable(structure)]
///     mesh: Mesh,
///     values: Vec<f64>,
/// }
///
/// let field = Temperature { mesh: Mesh { corners: vec![0, 1, 2] }, values: vec![20.0; 3] };
/// assert_eq!(Protected::new(field).bytes(), 3 * 4 + 3 * 8);
/// ```
///
/// # Safety
///
/// - Both methods go through the same runs in the same order.
/// - The runs do not change behind a shared reference, and hold no unreliable value.
pub unsafe trait Structure {
    /// Shows each run to `visitor`.
    fn show_bytes(&self, visitor: &mut StructureVisitor<'_>);

    /// Passes each run to `patch`. By default none can be written.
    fn mend_bytes(&mut self, patch: &mut Patch<'_>) {
        patch.skip(shown(|visitor| self.show_bytes(visitor)));
    }

    /// Shows the memory whose pages the handler may rebuild.
    #[doc(hidden)]
    fn __show_owned(&self, _: &mut OwnedVisitor<'_>) {}

    /// [`show_bytes`](Self::show_bytes) for a slice, which numbers show as one run.
    fn show_slice_bytes(slice: &[Self], visitor: &mut StructureVisitor<'_>)
    where
        Self: Sized,
    {
        slice.iter().for_each(|item| item.show_bytes(visitor));
    }

    /// [`mend_bytes`](Self::mend_bytes) for a slice, which numbers pass as one run.
    fn mend_slice_bytes(slice: &mut [Self], patch: &mut Patch<'_>)
    where
        Self: Sized,
    {
        slice.iter_mut().for_each(|item| item.mend_bytes(patch));
    }
}

/// The bits to flip in some runs of bytes, to make them what they were. Only the library makes one.
#[derive(Debug)]
pub struct Patch<'a> {
    /// The bytes that are still to pass before `flips` begins.
    ahead: usize,
    flips: &'a [u8],
}

impl<'a> Patch<'a> {
    pub(crate) fn new(offset: usize, flips: &'a [u8]) -> Self {
        Self { ahead: offset, flips }
    }

    /// Mends the next run.
    pub fn apply(&mut self, run: &mut [u8]) {
        if let Some(rest) = run.get_mut(self.ahead..) {
            rest.iter_mut().zip(self.flips).for_each(|(byte, flips)| *byte ^= flips);
        }
        self.skip(run.len());
    }

    /// Passes over the next `len` bytes.
    pub fn skip(&mut self, len: usize) {
        self.flips = &self.flips[self.within(len)..];
        self.ahead = self.ahead.saturating_sub(len);
    }

    /// Whether any of the next `len` bytes is damaged. If none is, it passes over them.
    pub(crate) fn stops_in(&mut self, len: usize) -> bool {
        let damaged = self.flips[..self.within(len)].iter().any(|&flips| flips != 0);
        if !damaged {
            self.skip(len);
        }
        damaged
    }

    fn within(&self, len: usize) -> usize {
        len.saturating_sub(self.ahead).min(self.flips.len())
    }
}

/// The size of all the runs that `show` shows. A damaged length must not make it overflow.
pub(crate) fn shown(show: impl FnOnce(&mut StructureVisitor<'_>)) -> usize {
    let mut total = 0_usize;
    show(&mut |run| total = total.saturating_add(run.len()));
    total
}

pub(crate) fn addresses<T>(values: &[T]) -> Range<usize> {
    let range = values.as_ptr_range();
    range.start.addr()..range.end.addr()
}
