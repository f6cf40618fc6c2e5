//! Domain decomposition: how the ranks share out a matrix to factor it.

mod mail;
mod matching;
mod partition;
mod schwarz;
mod selection;

pub use matching::Matching;
pub use partition::Partition;
pub use schwarz::{Schwarz, Subdomain};
