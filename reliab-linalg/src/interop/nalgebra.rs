//! nalgebra-sparse's matrices, and nalgebra's own matrices and vectors.

use std::borrow::Cow;

use nalgebra_sparse::na::{Dim, Matrix, RawStorage, Vector};
use nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix};

use crate::{AsEntries, Csr, Error, Scalar, SparseView, Sparsity};

sparse!([] &'a CsrMatrix<T> => (usize, usize), |a| {
    let (offsets, indices, values) = a.csr_data();
    SparseView::trusted((a.nrows(), a.ncols()), true, (offsets, None), indices, values)
});
sparse!([] &'a CscMatrix<T> => (usize, usize), |a| {
    let (offsets, indices, values) = a.csc_data();
    SparseView::trusted((a.nrows(), a.ncols()), false, (offsets, None), indices, values)
});

impl<T: Scalar> TryFrom<&CooMatrix<T>> for Csr<T> {
    type Error = Error;

    fn try_from(a: &CooMatrix<T>) -> Result<Self, Error> {
        Sparsity::check_shape(a.nrows(), a.ncols())?;
        Self::bucketed(a.nrows(), a.ncols(), || a.triplet_iter().map(|(i, j, &a)| (i, j, a)))
    }
}

dense!([R: Dim, C: Dim, S: RawStorage<T, R, C>] &Matrix<T, R, C, S>);

impl<T: Scalar, D: Dim, S: RawStorage<T, D>> AsEntries<T> for Vector<T, D, S> {
    fn as_entries(&self) -> Cow<'_, [T]> {
        if self.is_empty() || self.strides().0 != 1 {
            return self.iter().copied().collect();
        }
        // SAFETY: with a stride of 1, the one column is `len` initialised entries side by side,
        // which `self` borrows or owns.
        unsafe { std::slice::from_raw_parts(self.as_ptr(), self.len()) }.into()
    }
}
