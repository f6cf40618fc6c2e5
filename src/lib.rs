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

pub use reliab_core::*;
pub use reliab_distributed as distributed;
pub use reliab_linalg as linalg;
pub use reliab_solvers as solvers;
pub use reliab_solvers::solve;

pub mod campaign;
mod manual;

/// The names that most programs need, and the traits whose methods they call.
pub mod prelude {
    pub use reliab_core::check::{Check, Finite};
    pub use reliab_core::fault::BitFlips;
    pub use reliab_core::value::RealOps;
    pub use reliab_core::{
        At, Complex, Exposed, Failable, Level, Protected, Refreshable, Reliable, Replicated,
        Runtime, Unreliable, Vector, phase, reliable, unreliable,
    };
    pub use reliab_linalg::{Apply, AsEntries, BasisOps, Csr, CsrOps, Operator, Scalar, VectorOps};
    pub use reliab_solvers::{FtGmres, Goal, Solver, Status};
}
