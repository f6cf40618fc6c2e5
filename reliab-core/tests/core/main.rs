//! The types, the phases and the runtime, as a user sees them.

#![forbid(unsafe_code)]

mod checks;
mod integers;
mod kernels;
mod maths;
#[cfg(feature = "nalgebra")]
mod nalgebra;
mod numeric;
#[cfg(feature = "rayon")]
mod parallel;
mod parts;
mod phases;
mod redundancy;
mod replicated;
mod runtime;
mod stores;
mod values;

#[path = "../support/config.rs"]
mod config;

use config::config;
