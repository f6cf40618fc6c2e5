//! What the C and Python bindings share: a system whose operators are matrices or foreign
//! callbacks, which may fail. It serves those two, and promises no compatibility to others.

mod automatic;
mod failure;
mod operand;
mod options;
mod system;

pub use failure::{Error, Failure};
pub use operand::Source;
pub use options::Options;
pub use system::{Monitor, System};

/// The version of the library.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
