//! sprs's compressed matrices and vectors.

use std::borrow::Cow;
use std::ops::Deref;

use sprs::{CsMatBase, CsVecBase, SpIndex};

use crate::{AsEntries, Scalar, SparseIndex, SparseView};

sparse!(
    [
        I: SpIndex + SparseIndex,
        P: SpIndex + SparseIndex,
        Offsets: Deref<Target = [P]>,
        Indices: Deref<Target = [I]>,
        Values: Deref<Target = [T]>,
    ]
    &'a CsMatBase<T, I, Offsets, Indices, Values, P> => (I, P),
    |a| {
        let offsets = (a.indptr().into_raw_storage(), None);
        SparseView::trusted(a.shape(), a.is_csr(), offsets, a.indices(), a.data()).rebased()
    }
);

impl<T: Scalar, I: SpIndex, Indices: Deref<Target = [I]>, Values: Deref<Target = [T]>> AsEntries<T>
    for CsVecBase<Indices, Values, T, I>
{
    fn as_entries(&self) -> Cow<'_, [T]> {
        if self.nnz() == self.dim() {
            return self.data().into();
        }
        let mut entries = vec![T::zero(); self.dim()];
        self.iter().for_each(|(i, &value)| entries[i] = value);
        entries.into()
    }
}
