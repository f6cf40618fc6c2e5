//! The matrices and vectors of other crates, each behind the feature of its name.

use std::borrow::Cow;

use crate::Scalar;

/// A vector of faer, nalgebra, ndarray or sprs. Each needs the feature that is named for its crate.
pub trait AsEntries<T: Scalar> {
    /// The entries in order. They are borrowed if they lie side by side, and otherwise copied.
    fn as_entries(&self) -> Cow<'_, [T]>;
}

/// `SparseView::from` and `Csr::try_from`, given the view.
#[cfg(any(feature = "faer", feature = "nalgebra-sparse", feature = "sprs"))]
macro_rules! sparse {
    ([$($generics:tt)*] $Matrix:ty => ($I:ty, $P:ty), |$a:ident| $view:expr) => {
        impl<'a, T: Scalar, $($generics)*> From<$Matrix> for SparseView<'a, T, $I, $P> {
            fn from($a: $Matrix) -> Self {
                $view
            }
        }

        impl<'a, T: Scalar, $($generics)*> TryFrom<$Matrix> for crate::Csr<T> {
            type Error = crate::Error;

            fn try_from(a: $Matrix) -> Result<Self, crate::Error> {
                SparseView::from(a).try_into()
            }
        }
    };
}

/// `Dense::try_from`, and `Csr::try_from`, which keeps the entries that are not zero.
#[cfg(any(feature = "faer", feature = "nalgebra-sparse", feature = "ndarray"))]
macro_rules! dense {
    ([$($generics:tt)*] $Matrix:ty) => {
        impl<T: Scalar, $($generics)*> TryFrom<$Matrix> for crate::Dense<T> {
            type Error = crate::Error;

            fn try_from(a: $Matrix) -> Result<Self, crate::Error> {
                Self::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)])
            }
        }

        impl<T: Scalar, $($generics)*> TryFrom<$Matrix> for crate::Csr<T> {
            type Error = crate::Error;

            fn try_from(a: $Matrix) -> Result<Self, crate::Error> {
                Self::nonzeros_of(a.nrows(), a.ncols(), |i, j| a[(i, j)])
            }
        }
    };
}

#[cfg(feature = "faer")]
mod faer;
#[cfg(feature = "nalgebra-sparse")]
mod nalgebra;
#[cfg(feature = "ndarray")]
mod ndarray;
#[cfg(feature = "sprs")]
mod sprs;
