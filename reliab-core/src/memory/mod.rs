//! The memory that holds large arrays of values.

mod allocation;
mod vector;

pub use allocation::OutOfMemory;
pub use vector::Vector;
