//! nalgebra's owned vectors and matrices, of fixed or dynamic size.

use nalgebra::{ArrayStorage, Const, Dyn, Matrix, VecStorage};

use crate::failable::{Duplicate, Failable, Visitor, VisitorMut};
use crate::level::Level;
use crate::number::Number;
use crate::value::At;

// The storages are named, since one of the user's would see the bare values.
macro_rules! matrix {
    ([$($generics:tt)*] $rows:ty, $columns:ty, $storage:ty) => {
        // SAFETY: the entries are reported as one run, and the shape never.
        #[diagnostic::do_not_recommend]
        unsafe impl<T: Number, $($generics)*> Failable for Matrix<T, $rows, $columns, $storage> {
            fn visit(&self, visitor: &mut Visitor<'_>) {
                T::visit_slice(self.as_slice(), visitor);
            }

            fn visit_mut(&mut self, visitor: &mut VisitorMut<'_>) {
                T::visit_slice_mut(self.as_mut_slice(), visitor);
            }
        }

        // SAFETY: a plain copy of numbers.
        unsafe impl<T: Number, $($generics)*> Duplicate for Matrix<T, $rows, $columns, $storage> {
            fn duplicate(&self) -> Self {
                self.clone()
            }
        }

        impl<L: Level, T: Number, $($generics)*> At<L, Matrix<T, $rows, $columns, $storage>> {
            /// The entries, column by column.
            pub fn entries(&self) -> &At<L, [T]> {
                At::wrap_ref(self.value.as_slice())
            }

            /// The entries, column by column, writable.
            pub fn entries_mut(&mut self) -> &mut At<L, [T]> {
                At::wrap_mut(self.value.as_mut_slice())
            }
        }
    };
}
matrix!([const R: usize, const C: usize] Const<R>, Const<C>, ArrayStorage<T, R, C>);
matrix!([const C: usize] Dyn, Const<C>, VecStorage<T, Dyn, Const<C>>);
matrix!([const R: usize] Const<R>, Dyn, VecStorage<T, Const<R>, Dyn>);
matrix!([] Dyn, Dyn, VecStorage<T, Dyn, Dyn>);
