//! Failable memory and FT-GMRES as a C library. The comments on exported items become those of
//! `include/reliab.h`, whose preamble is the safety contract of every function.

#![allow(non_camel_case_types, clippy::missing_safety_doc)]

mod boundary;
mod matrix;
mod memory;
mod multigrid;
mod ranks;
mod report;
mod ring;
mod scalar;
mod seal;
mod settings;
mod solve;
mod solver;

use std::ffi::{c_char, c_int};

use boundary::{Refusal, guard};

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn reliab_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Sets the number of threads for the kernels of all solvers, from 1 to 1024. Call it at most once,
/// before making a solver. The default is `RAYON_NUM_THREADS`, or else all cores.
#[unsafe(no_mangle)]
pub extern "C" fn reliab_set_threads(threads: usize) -> c_int {
    guard(|| {
        Refusal::unless((1..=1024).contains(&threads), "threads must be from 1 to 1024")?;
        let pool = reliab_linalg::team::start_threads(threads);
        pool.map_err(|error| Refusal::argument(format!("cannot set the threads: {error}")))
    })
}

/// Installs the process's handler for SIGBUS, so that an uncorrectable error in a solver's failable
/// or sealed memory costs a repair and not the process. Call it before making a solver.
#[unsafe(no_mangle)]
pub extern "C" fn reliab_install_handler() -> c_int {
    guard(|| reliab_bindings::install_handler().map_err(Refusal::argument))
}
