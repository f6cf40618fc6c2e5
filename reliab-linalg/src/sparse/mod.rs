//! Sparse matrices. Their values may be unreliable; their structure never is.

mod csr;
mod dimension;
mod norms;
mod sliced;
pub(crate) mod slicing;
mod sparsity;
mod view;

pub use csr::{Csr, CsrOps};
pub(crate) use dimension::Dimension;
pub use sliced::Sliced;
pub use sparsity::Sparsity;
pub use view::{SparseIndex, SparseView};
