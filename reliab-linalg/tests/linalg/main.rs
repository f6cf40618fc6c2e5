//! Each fast kernel against a plain reference.

mod checks;
mod dense;
mod kernels;
mod matrices;
mod operators;
#[allow(dead_code)] // The tests of the preconditioners use it too.
mod support;
mod threads;
mod views;
