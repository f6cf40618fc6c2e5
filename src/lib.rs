//! Selective reliability in the type system, and fault-tolerant linear solvers built on it.

pub use reliab_core::*;
pub use reliab_linalg as linalg;
pub use reliab_solvers as solvers;

mod manual;
