//! The `reliab` binary, run as a user runs it.

mod campaign;
mod fault_log;
mod info;
mod launcher;
#[cfg(feature = "mpi")]
mod mpi;
mod plot;
mod reproduce;
mod solve;
#[cfg(target_os = "linux")]
mod strike;
mod support;
