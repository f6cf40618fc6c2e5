//! faer's sparse matrices, `Mat` and `Col`.

use std::borrow::Cow;

use faer::sparse::{SparseColMat, SparseColMatRef, SparseRowMat, SparseRowMatRef};
use faer::{Col, ColRef, Index, Mat, MatRef};

use crate::{AsEntries, Scalar, SparseIndex, SparseView};

sparse!([I: Index + SparseIndex] SparseRowMatRef<'a, I, T> => (I, I), |a| {
    let (rows, columns, offsets, lengths, indices) = a.symbolic().parts();
    SparseView::trusted((rows, columns), true, (offsets, lengths), indices, a.val())
});
sparse!([I: Index + SparseIndex] SparseColMatRef<'a, I, T> => (I, I), |a| {
    let (rows, columns, offsets, lengths, indices) = a.symbolic().parts();
    SparseView::trusted((rows, columns), false, (offsets, lengths), indices, a.val())
});
sparse!([I: Index + SparseIndex] &'a SparseRowMat<I, T> => (I, I), |a| a.as_ref().into());
sparse!([I: Index + SparseIndex] &'a SparseColMat<I, T> => (I, I), |a| a.as_ref().into());

dense!([] MatRef<'_, T>);
dense!([] &Mat<T>);

fn entries<T: Scalar>(x: ColRef<'_, T>) -> Cow<'_, [T]> {
    match x.try_as_col_major() {
        Some(contiguous) => contiguous.as_slice().into(),
        None => x.iter().copied().collect(),
    }
}

impl<T: Scalar> AsEntries<T> for ColRef<'_, T> {
    fn as_entries(&self) -> Cow<'_, [T]> {
        entries(*self)
    }
}

impl<T: Scalar> AsEntries<T> for Col<T> {
    fn as_entries(&self) -> Cow<'_, [T]> {
        entries(self.as_ref())
    }
}
