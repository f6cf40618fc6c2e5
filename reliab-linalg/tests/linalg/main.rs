//! Each fast kernel against a plain reference, and the preconditioners against their definitions.

mod checks;
mod dense;
mod dense_lines;
mod kernels;
mod limits;
mod matrices;
mod multigrid;
mod operators;
mod preconditioners;
mod scalings;
mod struck;
mod supernodal;
mod support;
mod threads;
mod views;
