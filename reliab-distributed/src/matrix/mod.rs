//! Sparse matrices whose rows are shared among ranks.
//!
//! Each rank keeps its rows in two parts: the *block*, whose columns are its own rows, and the
//! *coupling* to other ranks' rows. A product with the block runs while the ghosts travel.

mod coupling;
mod csr;
mod held;
mod scaling;
mod share;

pub use coupling::Coupled;
pub use csr::DistributedCsr;
pub use held::HeldCsr;
pub use share::Share;
