//! ndarray's arrays of one and of two dimensions.

use std::borrow::Cow;

use ndarray::{ArrayBase, ArrayRef1, Data, Ix2};

use crate::{AsEntries, Scalar};

dense!([S: Data<Elem = T>] &ArrayBase<S, Ix2>);

impl<T: Scalar> AsEntries<T> for ArrayRef1<T> {
    fn as_entries(&self) -> Cow<'_, [T]> {
        self.as_slice().map_or_else(|| self.iter().copied().collect(), Cow::Borrowed)
    }
}
