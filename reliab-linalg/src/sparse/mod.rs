//! Sparse matrices. Their values may be unreliable; their structure never is.

mod csr;
mod norms;
mod permutation;
mod sharing;
mod sliced;
mod slicing;
mod sparsity;
mod triangle;
mod view;

pub use csr::{Csr, CsrOps};
pub use sliced::Sliced;
pub use sparsity::Sparsity;
pub use triangle::Triangles;
pub use view::{SparseIndex, SparseView};
