//! Distributed matrices and solves. The ranks are threads, except that with the feature `mpi` the
//! tests that use `launch` start real ones.

mod decisions;
mod escalation;
mod faults;
mod files;
mod hard;
mod held;
mod histories;
mod launch;
mod matrices;
mod multigrid;
mod nonlinear;
mod partition;
mod protocol;
pub mod support;
#[cfg(feature = "mpi")]
mod threads;
