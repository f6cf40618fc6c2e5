//! Preconditioners. Each is an [`Operator`](reliab_linalg::Operator) that applies an approximation of A⁻¹,
//! and each can be exposed to faults.

#![forbid(unsafe_code)]

mod bare;
mod buckets;
mod budget;
mod by_rows;
#[cfg(not(test))]
mod compiled;
mod components;
mod dense_lines;
mod diagonal;
mod domain;
mod elimination;
mod factors;
mod forecast;
mod graph;
mod ic0;
mod ilu0;
mod ilut;
mod lu;
mod matching;
mod multigrid;
mod ordering;
mod pending;
mod pivots;
mod rows;
mod supernodal;
mod symmetry;

pub use components::Components;
pub use diagonal::{Identity, Jacobi};
pub use domain::{Matching, Partition, Schwarz, Subdomain};
pub use factors::Factors;
pub use ic0::Ic0;
pub use ilu0::Ilu0;
pub use ilut::Ilut;
pub use lu::Lu;
pub use multigrid::{Amg, Multigrid, Renumbering, RowBlockOps};
pub use ordering::Ordering;
pub use supernodal::Multifrontal;
pub use symmetry::borders_mirror;
