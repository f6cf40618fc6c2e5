//! Distributed matrices and solves, on ranks that are threads.

mod decisions;
mod files;
mod matrices;
mod protocol;
mod support;
