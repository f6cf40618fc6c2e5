//! Selective reliability in the type system, and fault-tolerant linear solvers built on it.
//!
//! The types, the phases and the fault runtime are at the top level; matrices and preconditioners
//! are in [`linalg`]; the methods are in [`solvers`].
//!
//! ```
//! use reliab::prelude::*;
//!
//! let a = reliab::linalg::problems::convection_diffusion(12)?;
//! let b = vec![1.0; a.rows()];
//! let mut runtime = Runtime::new(0).with(BitFlips::per_step(1.0)?);
//! let solution = runtime.install(|| reliab::solve(&a, &b))?;
//! assert!(solution.report.converged() && solution.report.tally.faults_injected > 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[doc(no_inline)]
pub use reliab_core::generic_array;
pub use reliab_core::*;
pub use reliab_solvers as solvers;
pub use reliab_solvers::solve;

pub mod campaign;
mod manual;

/// Matrices whose rows are shared among processes, which are called ranks.
///
/// A [`Group`](distributed::Group) is the ranks, and a [`DistributedCsr`](distributed::DistributedCsr)
/// is an operator for any solver.
pub mod distributed {
    pub use reliab_io::{GroupOps, Written};
    #[cfg(feature = "mpi")]
    pub use reliab_linalg::distributed::mpi;
    pub use reliab_linalg::distributed::{
        Channels, DistributedCsr, Group, RowBlock, Traffic, Transport,
    };
    pub use reliab_precond::{RowBlockOps, Schwarz, Subdomain};
}

/// Vectors, sparse matrices, preconditioners and files.
pub mod linalg {
    pub use reliab_io as io;
    pub use reliab_linalg::{
        Activity, Apply, AsEntries, Basis, BasisOps, Communicator, Complex, Csr, CsrOps, Dense,
        DenseOps, Error, MatrixFree, Operator, Part, Scalar, Scaling, Scratch, Serial, Sliced,
        Space, SparseIndex, SparseView, Sparsity, Vector, VectorOps, check, interruptible,
        problems,
    };

    /// Preconditioners. Each is an [`Operator`] that applies an approximation of A⁻¹, and each can
    /// be exposed to faults.
    pub mod precond {
        pub use reliab_precond::{
            Amg, Factors, Ic0, Identity, Ilu0, Ilut, Jacobi, Lu, Multifrontal, Multigrid, Ordering,
        };
    }
}

/// The names that most programs need, and the traits whose methods they call.
pub mod prelude {
    pub use reliab_core::check::{Check, Finite};
    pub use reliab_core::fault::BitFlips;
    pub use reliab_core::value::RealOps;
    pub use reliab_core::{
        At, Complex, Exposed, Failable, Level, Protected, Refreshable, Reliable, Replicated,
        Runtime, Unreliable, Vector, phase, reliable, unreliable,
    };
    pub use reliab_io::GroupOps;
    pub use reliab_linalg::{Apply, AsEntries, BasisOps, Csr, CsrOps, Operator, Scalar, VectorOps};
    pub use reliab_precond::RowBlockOps;
    pub use reliab_solvers::{FtGmres, Goal, Solver, Status};
}
