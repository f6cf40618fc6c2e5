//! Repair of a vector from the graph of a matrix.

use reliab_core::Reliable;
use reliab_core::check::{Check, Compose, Rejected, RepairWindow};
use reliab_core::value::Sequence;

use crate::{Operator, Scalar};

/// A check that replaces each NaN and infinity with the mean of its valid neighbours in the
/// operator's graph, or with zero if it has none. It rejects only a vector of the wrong length.
#[derive(Debug, Clone, Copy)]
pub struct RepairGraph<'a, A>(pub &'a A);

impl<A> Compose for RepairGraph<'_, A> {}

impl<T: Scalar, A: Operator<T>, S: Sequence<Item = T> + ?Sized> Check<S> for RepairGraph<'_, A> {
    fn check(&self, value: &mut S) -> Result<(), Rejected> {
        let (rows, _) = A::dimensions(Reliable::from_ref(self.0));
        super::fits("it", value.items().len(), rows)?;
        RepairWindow::by_neighbours(value.items_mut(), |i| {
            self.0.neighbours(i).iter().map(|&j| j as usize)
        });
        Ok(())
    }
}
