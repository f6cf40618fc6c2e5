//! What arrays at a level can do only with an allocator.

use std::borrow::{Borrow, BorrowMut};
use std::ops::{AddAssign, MulAssign, SubAssign};

use super::{At, Operand, Sequence};
use crate::failable::Failable;
use crate::level::{FlowsTo, Level};
use crate::memory::Vector;
use crate::meter;
use crate::number::Number;
use crate::phase::{self, Operation};
use crate::sealed::TOKEN;

impl<T: Number> Borrow<[T]> for Vector<T> {
    fn borrow(&self) -> &[T] {
        self
    }
}

impl<T: Number> BorrowMut<[T]> for Vector<T> {
    fn borrow_mut(&mut self) -> &mut [T] {
        self
    }
}

impl<L: Level, T: Number, S: Sequence<Item = T> + ?Sized> At<L, S> {
    /// As many zeros, at the same level.
    pub fn zeros_like(&self) -> At<L, Vector<T>> {
        At::from(Vector::zeros(self.len()))
    }

    /// A copy in a [`Vector`], at the same level.
    pub fn to_vector(&self) -> At<L, Vector<T>> {
        At::from(Vector::from(self.value.items()))
    }
}

impl<L: Level, T: Failable> At<L, Vec<T>> {
    /// Appends an element that is at least as reliable.
    pub fn push<M: Level + FlowsTo<L>>(&mut self, element: At<M, T>) {
        self.value.push(element.into_level::<L>().value);
    }
}

impl<L: Level, T: Number, O: Operand<T, Level: FlowsTo<L>>> FromIterator<O> for At<L, Vector<T>> {
    fn from_iter<I: IntoIterator<Item = O>>(elements: I) -> Self {
        At::from(Vector::from_iter(elements.into_iter().map(|element| element.bare(TOKEN))))
    }
}

macro_rules! elementwise {
    ($($Op:ident $op:ident),*) => {$(
        impl<L: Level, M: Level + FlowsTo<L>, T: Number, X: Sequence<Item = T> + ?Sized>
            $Op<&At<M, X>> for At<L, Vector<T>>
        {
            #[track_caller]
            fn $op(&mut self, other: &At<M, X>) {
                assert_eq!(self.len(), other.len(), "the vectors' lengths differ");
                meter::work::<L>(self.len(), 3 * size_of_val(other.elements()));
                for (mine, theirs) in self.iter_mut().zip(other.iter()) {
                    mine.$op(theirs);
                }
                phase::computed(Operation::Kernel, self);
            }
        }
    )*};
}
elementwise!(AddAssign add_assign, SubAssign sub_assign);

impl<L: Level, T: Number, O: Operand<T, Level: FlowsTo<L>>> MulAssign<O> for At<L, Vector<T>> {
    fn mul_assign(&mut self, factor: O) {
        meter::work::<L>(self.len(), 2 * size_of_val(self.elements()));
        self.iter_mut().for_each(|element| *element *= factor);
        phase::computed(Operation::Kernel, self);
    }
}
