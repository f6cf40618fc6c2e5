//! Runs the Rust examples in the manual as doctests.

#![cfg(doctest)]
