//! Each fast kernel against a plain reference, and the preconditioners against their definitions.

mod checks;
mod dense;
mod kernels;
mod matrices;
mod preconditioners;
mod struck;
mod support;
mod threads;
mod views;
