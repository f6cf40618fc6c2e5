//! Preconditioners. Each is an [`Operator`](crate::Operator) that applies an approximation of A⁻¹,
//! and each can be exposed to faults.

mod buckets;
mod dense_lines;
mod diagonal;
mod elimination;
mod factors;
mod ic0;
mod ilu0;
mod ilut;
pub(crate) mod lu;
mod matching;
pub(crate) mod multigrid;
mod ordering;
mod pattern;
mod pending;
mod rows;
pub(crate) mod supernodal;
mod symmetry;

pub use diagonal::{Identity, Jacobi};
pub use factors::Factors;
pub use ic0::Ic0;
pub use ilu0::Ilu0;
pub use ilut::Ilut;
pub use lu::Lu;
pub use multigrid::{Amg, Multigrid};
pub use ordering::Ordering;
pub use supernodal::{Multifrontal, Supernodal};
