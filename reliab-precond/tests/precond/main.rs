//! The preconditioners against their definitions.

mod complete;
mod dense_lines;
mod limits;
mod multigrid;
mod preconditioners;
mod scalings;
mod struck;
#[allow(dead_code)]
#[path = "../../../reliab-linalg/tests/linalg/support.rs"]
mod support;
