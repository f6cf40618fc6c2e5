//! The bytes of lengths, indices and offsets, which no injected fault strikes and a real one may.

use std::sync::Arc;

use num_complex::Complex;

use crate::memory::Vector;
use crate::number::Number;

/// Receives each run of structure, as bytes.
pub type StructureVisitor<'v> = dyn FnMut(&[u8]) + 'v;

/// A type whose bytes are sealed and mended when it is a `#[failable(structure)]` field. For a
/// struct of your own, use [`#[derive(Structure)]`](macro@crate::Structure).
///
/// Numbers, `bool`, and arrays, `Vec`, `Box`, `Vector`, `Option` and tuples of them have it. An
/// `Arc` that is shared is copied before it is mended. Damage behind a reference is found, and
/// cannot be mended.
///
/// # Safety
///
/// - Both methods go through the same runs in the same order.
/// - The runs do not change behind a shared reference, and hold no unreliable value.
/// - A run of 256 bytes or more is memory that the value owns or borrows, and not a temporary.
pub unsafe trait Structure {
    /// Shows each run to `visitor`.
    fn show_bytes(&self, visitor: &mut StructureVisitor<'_>);

    /// Passes each run to `patch`. By default none can be written.
    fn mend_bytes(&mut self, patch: &mut Patch<'_>) {
        patch.skip(shown(|visitor| self.show_bytes(visitor)));
    }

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

macro_rules! numbers {
    ($($t:ty),*) => {$(
        // SAFETY: the type is `Pod`.
        unsafe impl Structure for $t {
            fn show_bytes(&self, visitor: &mut StructureVisitor<'_>) {
                visitor(bytemuck::bytes_of(self));
            }
            fn mend_bytes(&mut self, patch: &mut Patch<'_>) {
                patch.apply(bytemuck::bytes_of_mut(self));
            }
            fn show_slice_bytes(slice: &[Self], visitor: &mut StructureVisitor<'_>) {
                visitor(bytemuck::cast_slice(slice));
            }
            fn mend_slice_bytes(slice: &mut [Self], patch: &mut Patch<'_>) {
                patch.apply(bytemuck::cast_slice_mut(slice));
            }
        }
    )*};
}
numbers!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);
numbers!(f32, f64, Complex<f32>, Complex<f64>);

// SAFETY: only 0 or 1 is ever written.
unsafe impl Structure for bool {
    fn show_bytes(&self, visitor: &mut StructureVisitor<'_>) {
        visitor(bytemuck::bytes_of(self));
    }

    fn mend_bytes(&mut self, patch: &mut Patch<'_>) {
        let mut byte = [bytemuck::bytes_of(self)[0]];
        patch.apply(&mut byte);
        *self = byte != [0];
    }

    fn show_slice_bytes(slice: &[Self], visitor: &mut StructureVisitor<'_>) {
        visitor(bytemuck::cast_slice(slice));
    }
}

macro_rules! sequences {
    ($([$($generics:tt)*] $t:ty),*) => {$(
        // SAFETY: the elements come in order, and the length and the pointer never.
        unsafe impl<$($generics)*> Structure for $t {
            fn show_bytes(&self, visitor: &mut StructureVisitor<'_>) {
                T::show_slice_bytes(self, visitor);
            }
            fn mend_bytes(&mut self, patch: &mut Patch<'_>) {
                T::mend_slice_bytes(self, patch);
            }
        }
    )*};
}
sequences!(
    [T: Structure] [T],
    [T: Structure] Vec<T>,
    [T: Structure, const N: usize] [T; N],
    [T: Number] Vector<T>
);

// SAFETY: it stands for what it holds.
unsafe impl<T: Structure + ?Sized> Structure for Box<T> {
    fn show_bytes(&self, visitor: &mut StructureVisitor<'_>) {
        T::show_bytes(self, visitor);
    }

    fn mend_bytes(&mut self, patch: &mut Patch<'_>) {
        T::mend_bytes(self, patch);
    }
}

// SAFETY: it stands for what it refers to, which is not written.
unsafe impl<T: Structure + ?Sized> Structure for &T {
    fn show_bytes(&self, visitor: &mut StructureVisitor<'_>) {
        T::show_bytes(self, visitor);
    }
}

// SAFETY: it stands for what it holds, if anything.
unsafe impl<T: Structure> Structure for Option<T> {
    fn show_bytes(&self, visitor: &mut StructureVisitor<'_>) {
        self.iter().for_each(|item| item.show_bytes(visitor));
    }

    fn mend_bytes(&mut self, patch: &mut Patch<'_>) {
        self.iter_mut().for_each(|item| item.mend_bytes(patch));
    }
}

macro_rules! shared {
    ($($t:ty),*) => {$(
        // SAFETY: it stands for what it holds, which is written only once nothing else shares it.
        unsafe impl<T: Structure + Clone> Structure for Arc<$t> {
            fn show_bytes(&self, visitor: &mut StructureVisitor<'_>) {
                <$t>::show_bytes(self, visitor);
            }
            fn mend_bytes(&mut self, patch: &mut Patch<'_>) {
                if patch.stops_in(shown(|visitor| self.show_bytes(visitor))) {
                    Arc::make_mut(self).mend_bytes(patch);
                }
            }
        }
    )*};
}
shared!(T, [T]);

// SAFETY: the two ends come in order.
unsafe impl<T: Structure> Structure for std::ops::Range<T> {
    fn show_bytes(&self, visitor: &mut StructureVisitor<'_>) {
        (&self.start, &self.end).show_bytes(visitor);
    }

    fn mend_bytes(&mut self, patch: &mut Patch<'_>) {
        self.start.mend_bytes(patch);
        self.end.mend_bytes(patch);
    }
}

macro_rules! tuple {
    () => {};
    ($($T:ident $i:tt),+) => {
        // SAFETY: the elements come in order.
        unsafe impl<$($T: Structure),+> Structure for ($($T,)+) {
            fn show_bytes(&self, visitor: &mut StructureVisitor<'_>) {
                $(self.$i.show_bytes(visitor);)+
            }
            fn mend_bytes(&mut self, patch: &mut Patch<'_>) {
                $(self.$i.mend_bytes(patch);)+
            }
        }
    };
}
crate::for_tuples!(tuple);
