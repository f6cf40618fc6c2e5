//! The owning pointers that are [`Structure`].

use std::sync::Arc;

use super::{OwnedVisitor, Patch, Structure, StructureVisitor, shown};

fn show_pointee<T: Structure + ?Sized>(pointee: &T, visitor: &mut OwnedVisitor<'_>) {
    let start = core::ptr::from_ref(pointee).addr();
    visitor(start..start + size_of_val(pointee));
    pointee.__show_owned(visitor);
}

// SAFETY: it stands for what it holds.
unsafe impl<T: Structure + ?Sized> Structure for Box<T> {
    fn show_bytes(&self, visitor: &mut StructureVisitor<'_>) {
        T::show_bytes(self, visitor);
    }

    fn mend_bytes(&mut self, patch: &mut Patch<'_>) {
        T::mend_bytes(self, patch);
    }

    fn __show_owned(&self, visitor: &mut OwnedVisitor<'_>) {
        show_pointee::<T>(self, visitor);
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
            fn __show_owned(&self, visitor: &mut OwnedVisitor<'_>) {
                show_pointee::<$t>(self, visitor);
            }
        }
    )*};
}
shared!(T, [T]);
