//! The `reliab` binary, run as a user runs it.

mod campaign;
mod checkpoint;
mod columns;
mod convert;
mod doubts;
mod fault_log;
mod hard_cases;
mod info;
mod launcher;
#[cfg(target_os = "linux")]
mod limits;
#[cfg(feature = "mpi")]
mod mpi;
mod plot;
#[cfg(target_os = "linux")]
mod progress;
#[cfg(target_os = "linux")]
mod protection;
mod released;
mod reproduce;
#[cfg(target_os = "linux")]
mod results;
mod solve;
#[cfg(target_os = "linux")]
mod strike;
mod support;
mod transpose;
