//! Vectors, sparse matrices, kernels and preconditioners at any reliability level.
//!
//! The kernels choose AVX-512, AVX2 or NEON at run time and share their rows among the threads of
//! the current rayon pool. Sums have a fixed order, so results do not depend on the thread count.
//!
//! ```
//! use reliab_core::{Reliable, Unreliable, check::Finite};
//! use reliab_linalg::{Apply, Csr, VectorOps};
//!
//! let a = Reliable::new(Csr::from_dense(&[[3.0, 0.0], [2.0, 2.0]])?);
//! let x = Unreliable::new([1.0, 1.0]);
//! let mut y = x.zeros_like();
//! a.apply(&x, &mut y);
//! assert_eq!(*y.norm().promote(Finite)?, 5.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod activity;
mod basis;
pub mod check;
mod compensated;
mod dense;
mod error;
mod fallible;
mod interop;
mod interrupt;
pub mod io;
mod kernel;
mod matrix_free;
mod operator;
mod ordinal;
mod part;
pub mod precond;
pub mod problems;
mod scalar;
mod scaling;
mod scratch;
mod space;
mod sparse;
mod threads;
mod vector;

pub use activity::Activity;
pub use basis::{Basis, BasisOps};
pub use dense::{Dense, DenseOps};
pub use error::Error;
pub use interop::AsEntries;
pub use interrupt::interruptible;
pub use matrix_free::MatrixFree;
pub use operator::{Apply, Operator};
pub use part::Part;
pub use reliab_core::{Complex, Vector};
pub use scalar::Scalar;
pub use scaling::Scaling;
pub use scratch::Scratch;
pub use space::{Communicator, Serial, Space};
pub use sparse::{Csr, CsrOps, Sliced, SparseIndex, SparseView, Sparsity};
pub use vector::VectorOps;

/// What the crates above this one build on.
#[doc(hidden)]
pub mod shared {
    pub use crate::interrupt::poll;
    pub use crate::ordinal::{count_from_zero, ordinal};
    pub use crate::space::border::Border;
    pub use crate::space::halo::{Halo, placed};
    pub use crate::space::ranks::{Exchange, Network, Ranks, pack, unpack};
    pub use crate::space::search::find;
    pub use crate::threads::{start_threads, threads};
}

mod sealed {
    pub trait Sealed {}

    impl<L, T: ?Sized> Sealed for reliab_core::At<L, T> {}
}
