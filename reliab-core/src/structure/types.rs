//! The numbers and the containers that are [`Structure`].

use core::ops::Range;

use generic_array::{ArrayLength, GenericArray};
use num_complex::Complex;

use super::{OwnedVisitor, Patch, Structure, StructureVisitor, addresses};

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
    ($([$($generics:tt)*] $t:ty: $allocates:literal),*) => {$(
        // SAFETY: the elements come in order, and the length and the pointer never.
        unsafe impl<$($generics)*> Structure for $t {
            fn show_bytes(&self, visitor: &mut StructureVisitor<'_>) {
                T::show_slice_bytes(self, visitor);
            }
            fn mend_bytes(&mut self, patch: &mut Patch<'_>) {
                T::mend_slice_bytes(self, patch);
            }
            fn __show_owned(&self, visitor: &mut OwnedVisitor<'_>) {
                if $allocates {
                    visitor(addresses(self));
                }
                if core::mem::needs_drop::<T>() {
                    self.iter().for_each(|item| item.__show_owned(visitor));
                }
            }
        }
    )*};
}
sequences!(
    [T: Structure] [T]: false,
    [T: Structure, const N: usize] [T; N]: false,
    [T: Structure, N: ArrayLength] GenericArray<T, N>: false
);
#[cfg(feature = "std")]
sequences!([T: Structure] Vec<T>: true, [T: crate::Number] crate::Vector<T>: true);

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

    fn __show_owned(&self, visitor: &mut OwnedVisitor<'_>) {
        self.iter().for_each(|item| item.__show_owned(visitor));
    }
}

// SAFETY: the two ends come in order.
unsafe impl<T: Structure> Structure for Range<T> {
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
            fn __show_owned(&self, visitor: &mut OwnedVisitor<'_>) {
                $(self.$i.__show_owned(visitor);)+
            }
        }
    };
}
crate::for_tuples!(tuple);
