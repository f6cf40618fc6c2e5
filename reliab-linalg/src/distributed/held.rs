//! A rank's rows, borrowed or owned, in a form that can be protected.

use std::borrow::Cow;

use reliab_core::Failable;

use super::coupling::Coupling;
use super::{DistributedCsr, RowBlock};
use crate::{Csr, Scalar};

/// A [`RowBlock`] or a [`DistributedCsr`]. As `Protected` data, a borrowed one is copied when it has to
/// be mended. All three have the same digest.
#[derive(Debug, Clone, Failable)]
pub struct HeldCsr<'a, T: Scalar> {
    block: Cow<'a, Csr<T>>,
    /// Empty if one rank holds the whole matrix.
    coupling: Vec<Cow<'a, Coupling<T>>>,
}

impl<'a, T: Scalar> From<RowBlock<'a, T>> for HeldCsr<'a, T> {
    fn from(a: RowBlock<'a, T>) -> Self {
        let coupling = Vec::from_iter(a.coupling().map(Cow::Borrowed));
        Self { block: Cow::Borrowed(a.block()), coupling }
    }
}

impl<T: Scalar> From<DistributedCsr<T>> for HeldCsr<'_, T> {
    fn from(a: DistributedCsr<T>) -> Self {
        let coupling = a.coupling.into_iter().map(Cow::Owned).collect();
        Self { block: Cow::Owned(a.block), coupling }
    }
}

impl<T: Scalar> From<Csr<T>> for HeldCsr<'_, T> {
    fn from(block: Csr<T>) -> Self {
        Self { block: Cow::Owned(block), coupling: Vec::new() }
    }
}

impl<T: Scalar> HeldCsr<'_, T> {
    /// A view of the rows.
    pub fn share(&self) -> RowBlock<'_, T> {
        RowBlock::new(&self.block, self.coupling.first().map(|coupling| &**coupling))
    }

    /// Whether all of it is still the lender's.
    pub fn is_borrowed(&self) -> bool {
        matches!(self.block, Cow::Borrowed(_))
            && self.coupling.iter().all(|coupling| matches!(coupling, Cow::Borrowed(_)))
    }

    /// The matrix, with a copy of what was borrowed.
    pub fn into_owned(self) -> DistributedCsr<T> {
        let coupling = self.coupling.into_iter().map(Cow::into_owned).collect();
        DistributedCsr { block: self.block.into_owned(), coupling }
    }
}
