//! Matrices whose rows are shared among processes, and communication that faults cannot deadlock.
//!
//! A [`Group`] is the processes, which are called ranks. With the feature `mpi` it can be an MPI
//! communicator; [`Group::on_threads`] needs none. A [`DistributedCsr`] is an operator for any
//! solver, and a vector is each rank's own entries.
//!
//! ```
//! use reliab_core::Reliable;
//! use reliab_distributed::{DistributedCsr, Group};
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

mod gather;
mod group;
mod link;
mod mail;
mod matching;
mod matrix;
mod partition;
mod schwarz;
mod selection;
mod transport;

pub use gather::Written;
pub use group::Group;
pub use link::Traffic;
#[doc(hidden)]
pub use matching::Matching;
pub use matrix::{Coupled, DistributedCsr, HeldCsr, Share};
#[cfg(feature = "mpi")]
pub use mpi;
#[doc(hidden)]
pub use partition::Partition;
pub use schwarz::{Schwarz, Subdomain};
pub use transport::{Channels, Transport};
