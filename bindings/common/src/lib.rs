//! What the C and Python bindings share: a system whose operators are matrices or foreign
//! callbacks, which may fail. It serves those two, and promises no compatibility to others.
//!
//! Digests form a chain from the caller's arrays to the x that is handed out. The arrays are
//! [sealed](reliab_core::Protected), each copy is verified against its [`Origin`], and a solve stands
//! only if its certificate names those copies and the x in its [`Answer`].

#![forbid(unsafe_code)]

mod answer;
mod compressed;
mod failure;
mod matrix;
mod operand;
mod origin;
mod right_hand_sides;
mod system;

pub use answer::{Answer, worst};
pub use compressed::Compressed;
pub use failure::{Error, Failure};
pub use operand::{Product, Source};
pub use origin::{Origin, copy, damage_warning};
pub use reliab_core::memory::install_handler;
pub use right_hand_sides::RightHandSides;
pub use system::{Monitor, Request, System, checkpoint};

/// The version of the library.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
