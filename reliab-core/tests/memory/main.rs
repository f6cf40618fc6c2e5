//! The memory behind `Vector`, and what happens when it fails.
//!
//! The hardware's signal is simulated: each test sends it to its own child process.

mod backups;
#[cfg(target_os = "linux")]
mod child;
#[cfg(target_os = "linux")]
mod company;
#[cfg(target_os = "linux")]
mod fail_stop;
#[cfg(target_os = "linux")]
mod leaks;
mod protected;
#[cfg(target_os = "linux")]
mod rebuilt;
#[cfg(target_os = "linux")]
mod retired;
#[cfg(target_os = "linux")]
mod survival;
mod vectors;
#[cfg(target_os = "linux")]
mod warm;

#[path = "../support/config.rs"]
mod config;

use config::config;
