//! The memory that holds large arrays of values.

mod allocation;
#[cfg(target_os = "linux")]
mod mapping;
mod vector;

pub use allocation::OutOfMemory;
pub use vector::Vector;
