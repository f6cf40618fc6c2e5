//! Preconditioners. Each is an [`Operator`](crate::Operator) that applies an approximation of A⁻¹,
//! and each can be exposed to faults.

mod dense_lines;
mod diagonal;
mod elimination;
mod factors;
mod ic0;
mod ilu0;
mod ilut;
pub(crate) mod lu;
mod matching;
mod ordering;
mod pattern;
mod pending;
mod rows;

pub use diagonal::{Identity, Jacobi};
pub use factors::Factors;
pub use ic0::Ic0;
pub use ilu0::Ilu0;
pub use ilut::Ilut;
pub use lu::Lu;
pub use ordering::Ordering;
