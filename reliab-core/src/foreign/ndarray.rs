//! ndarray's owned arrays, of any dimension and layout.

use ndarray::{Array, Dimension};

use crate::failable::{Duplicate, Failable, Visitor, VisitorMut};
use crate::level::Level;
use crate::number::Number;
use crate::value::At;

// SAFETY: both visits take the same order, which the strides decide, and never report the shape.
#[diagnostic::do_not_recommend]
unsafe impl<T: Number, D: Dimension> Failable for Array<T, D> {
    fn visit(&self, visitor: &mut Visitor<'_>) {
        match self.as_slice_memory_order() {
            Some(entries) => T::visit_slice(entries, visitor),
            None => self.iter().for_each(|entry| entry.visit(visitor)),
        }
    }

    fn visit_mut(&mut self, visitor: &mut VisitorMut<'_>) {
        match self.as_slice_memory_order_mut() {
            Some(entries) => T::visit_slice_mut(entries, visitor),
            None => self.iter_mut().for_each(|entry| entry.visit_mut(visitor)),
        }
    }
}

// SAFETY: a plain copy of numbers.
unsafe impl<T: Number, D: Dimension> Duplicate for Array<T, D> {
    fn duplicate(&self) -> Self {
        self.clone()
    }
}

impl<L: Level, T: Number, D: Dimension> At<L, Array<T, D>> {
    /// The entries, row by row, if the array has the standard layout.
    pub fn entries(&self) -> Option<&At<L, [T]>> {
        self.value.as_slice().map(At::wrap_ref)
    }

    /// The same, writable.
    pub fn entries_mut(&mut self) -> Option<&mut At<L, [T]>> {
        self.value.as_slice_mut().map(At::wrap_mut)
    }
}
