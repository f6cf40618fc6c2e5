//! Preconditioners. Each is an [`Operator`](crate::Operator) that applies an approximation of A⁻¹,
//! and each can be exposed to faults.

mod diagonal;
mod factors;
mod ilu0;
mod ilut;
mod pending;

pub use diagonal::{Identity, Jacobi};
pub use factors::Factors;
pub use ilu0::Ilu0;
pub use ilut::Ilut;
