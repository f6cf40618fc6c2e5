//! Borrowed data as [`Failable`]: it is copied when it is first written.

use std::borrow::Cow;

use crate::failable::{Duplicate, Failable, Mark, Visitor, VisitorMut};
use crate::number::Number;
use crate::structure::{OwnedVisitor, Patch, StructureVisitor, shown};

macro_rules! cow {
    ([$($bounds:tt)*] $t:ty, $copy:expr) => {
        const _: () = {
            /// `Cow::to_mut` would call `Clone`, which is user code that would see bare values.
            fn owned<'c, T: $($bounds)*>(cow: &'c mut Cow<'_, $t>) -> &'c mut $t {
                if let Cow::Borrowed(data) = *cow {
                    *cow = Cow::Owned($copy(data));
                }
                cow.to_mut()
            }

            // SAFETY: it stands for its data, and the lender's memory is neither written nor marked.
            #[diagnostic::do_not_recommend]
            unsafe impl<T: $($bounds)*> Failable for Cow<'_, $t> {
                fn visit(&self, visitor: &mut Visitor<'_>) {
                    <$t>::visit(self, visitor);
                }
                fn visit_mut(&mut self, visitor: &mut VisitorMut<'_>) {
                    owned::<T>(self).visit_mut(visitor);
                }
                #[inline]
                fn mark(&mut self, mark: Mark) {
                    if let Cow::Owned(data) = self {
                        data.mark(mark);
                    }
                }
                fn __visit_owned(&self, visitor: &mut OwnedVisitor<'_>) {
                    if let Cow::Owned(data) = self {
                        data.__visit_owned(visitor);
                    }
                }
                fn visit_structure(&self, visitor: &mut StructureVisitor<'_>) {
                    <$t>::visit_structure(self, visitor);
                }
                fn mend_structure(&mut self, patch: &mut Patch<'_>) {
                    if patch.stops_in(shown(|visitor| self.visit_structure(visitor))) {
                        owned::<T>(self).mend_structure(patch);
                    }
                }
            }

            // SAFETY: the data duplicates itself.
            unsafe impl<T: $($bounds)*> Duplicate for Cow<'_, $t> {
                fn duplicate(&self) -> Self {
                    match self {
                        Cow::Borrowed(data) => Cow::Borrowed(data),
                        Cow::Owned(data) => Cow::Owned(data.duplicate()),
                    }
                }
            }
        };
    };
}
cow!([Duplicate + Clone] T, T::duplicate);
cow!([Number][T], <[T]>::to_vec);
