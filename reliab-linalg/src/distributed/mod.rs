//! Matrices whose rows are shared among processes, and communication that faults cannot deadlock.
//!
//! A [`Group`] is the processes, which are called ranks. With the feature `mpi` it can be an MPI
//! communicator; [`Group::on_threads`] needs none. A [`DistributedCsr`] is an operator for any
//! solver, and a vector is each rank's own entries.
//!
//! Each rank keeps its rows in two parts: the *block*, whose columns are its own rows, and the
//! *coupling* to other ranks' rows. A product with the block runs while the ghosts travel.
//!
//! ```
//! use reliab_core::Reliable;
//! use reliab_linalg::distributed::{DistributedCsr, Group};
//! use reliab_linalg::{Apply, VectorOps, problems};
//!
//! let norms = Group::on_threads(3, |group| {
//!     let rows = problems::poisson_part(2, group.part()).unwrap();
//!     let a = Reliable::new(DistributedCsr::new(&group, rows).unwrap());
//!     let ones = Reliable::new(vec![1.0; a.row_range().len()]);
//!     let mut sums = ones.zeros_like();
//!     a.apply(&ones, &mut sums);
//!     *group.space().dot(&ones[..], &sums[..])
//! });
//! assert_eq!(norms, [24.0; 3]);
//! ```

mod border;
mod coupling;
mod csr;
mod group;
mod halo;
mod held;
mod link;
mod row_block;
mod scaling;
mod search;
mod transport;

pub use border::Border;
pub use coupling::Coupled;
pub use csr::DistributedCsr;
pub use group::Group;
pub use halo::{Halo, placed};
pub use held::HeldCsr;
pub use link::Traffic;
#[cfg(feature = "mpi")]
pub use mpi;
pub use row_block::RowBlock;
pub use transport::{Channels, Transport};
