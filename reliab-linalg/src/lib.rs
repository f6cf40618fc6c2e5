//! Vectors, sparse matrices and kernels at any reliability level, on one rank or many.
//!
//! The kernels choose AVX-512, AVX2 or NEON at run time and share their rows among the threads of
//! the current rayon pool. Sums have a fixed order, so results do not depend on the thread count.
//!
//! [`kernel`], [`team`], [`fallible`], [`interrupt`] and [`ordinal`] are for those who write a
//! preconditioner or a reader.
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
pub mod distributed;
mod error;
pub mod fallible;
mod interop;
pub mod interrupt;
pub mod kernel;
mod matrix_free;
mod operator;
pub mod ordinal;
mod part;
pub mod problems;
mod scalar;
mod scaling;
mod scratch;
mod space;
mod sparse;
pub mod team;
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
pub use sparse::{Csr, CsrOps, Sliced, SparseIndex, SparseView, Sparsity, Triangles};
pub use vector::VectorOps;

mod sealed {
    pub trait Sealed {}

    impl<L, T: ?Sized> Sealed for reliab_core::At<L, T> {}
}
