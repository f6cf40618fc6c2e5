//! The preconditioners against their definitions.

mod dense_lines;
mod limits;
mod multigrid;
mod preconditioners;
mod scalings;
mod struck;
mod supernodal;
#[allow(dead_code)]
#[path = "../../../reliab-linalg/tests/linalg/support.rs"]
mod support;
