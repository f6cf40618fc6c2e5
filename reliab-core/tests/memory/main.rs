//! The memory behind `Vector`, and what happens when it fails.

mod vectors;
