//! Backing stores: where [`Refreshable`](struct@crate::Refreshable) data is restored from.
//!
//! ```
//! use reliab_core::store::InFile;
//! use reliab_core::{Refreshable, Runtime, Vector, fault::BitFlips, phase};
//!
//! let store = InFile::in_folder(std::env::temp_dir())?;
//! let mut a = Refreshable::with_store(Vector::from(vec![1.0; 100]), store)?;
//!
//! let mut runtime = Runtime::new(0).with(BitFlips::per_step(20.0)?);
//! runtime.install(|| phase::run(&mut a, |mut a| phase::step(&mut a)));
//! assert!(runtime.tally().faults_detected > 0);
//! assert_eq!(a.try_get()?.to_vec(), [1.0; 100]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # A refresh
//!
//! The values are cut into blocks of 32 KiB, each with a CRC-32. No single flip passes it, and random
//! damage passes with probability 2⁻³². A refresh reads the values once, and asks the store only for
//! the blocks that differ. Each counts as a detected fault, unless the system had reported one.
//!
//! A real fault may strike the rest too. So each refresh mends the structure and the checksums. It also
//! compares a sixteenth of an [`InMemory`] copy with them, and mends it from the values. A block that is
//! struck in both copies is put together from the two, if they differ in at most 12 bits or 8 words.
//! [`Refreshable::check`](crate::Refreshable::check) does all this between phases. Once the
//! [handler](crate::memory::install_handler) is installed, the values have parity under every store.

mod backup;
mod file;
mod guarded;
mod inspection;
mod memory;
mod parity;
mod recompute;
mod stored;

use std::io;
use std::sync::Arc;

pub use file::InFile;
pub(crate) use guarded::Guarded;
pub use memory::InMemory;
pub use parity::Parity;
pub use recompute::Recompute;

use crate::protect::Corrupted;

/// Keeps the bytes of some values, laid end to end.
///
/// A store sees only pristine bytes. It need not be trusted: what it gives back is checked against
/// checksums that are kept in reliable memory.
pub trait Store: Send + 'static {
    /// Forgets what it holds, and prepares for `len` bytes.
    fn reset(&mut self, len: usize) -> io::Result<()>;

    /// Keeps `bytes` at `offset`. After a `reset`, the calls cover all the bytes in order.
    fn write(&mut self, offset: usize, bytes: &[u8]) -> io::Result<()>;

    /// Fills `bytes` with what was written at `offset`.
    fn read(&mut self, offset: usize, bytes: &mut [u8]) -> io::Result<()>;

    /// The reads of one refresh are over, so anything cached for them may be freed.
    fn rest(&mut self) {}

    /// How the library's own stores keep the bytes.
    #[doc(hidden)]
    fn medium(&mut self) -> Medium<'_> {
        Medium::Other
    }
}

use medium::Medium;

mod medium {
    /// It cannot be named from outside, so every other store is [`Other`](Self::Other).
    pub enum Medium<'a> {
        /// All the bytes, which can be read cheaply and mended in place.
        Memory(&'a mut [u8]),
        /// None of them: the values are mended from each other.
        Parity,
        Other,
    }
}

/// When exposed data is compared with its checksums, and restored.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refresh {
    /// At the end of every phase.
    #[default]
    Always,
    /// Only after a fault has been detected, or before the data is read reliably. This saves a pass
    /// over data that only phases read, but a silent fault then spoils the later phases too.
    IfDetected,
}

/// A store has failed.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    /// The values cannot be saved, on a full disk for instance. They are intact, and phases see them
    /// shielded from faults.
    #[error("cannot save the values to their store: {0}")]
    Save(#[source] Arc<io::Error>),
    /// Damaged values cannot be read back, from a truncated file for instance.
    #[error("cannot restore the values from their store: {0}")]
    Load(#[source] Arc<io::Error>),
    /// The store gave back other bytes than were saved.
    #[error("the store is corrupt: the block at byte {offset} does not match its checksum")]
    #[non_exhaustive]
    Corrupt {
        /// Where the block starts.
        offset: usize,
    },
    /// The structure, or values that have only [`Parity`], are damaged beyond repair.
    #[error(transparent)]
    Damaged(#[from] Corrupted),
}

/// The `len` bytes at `offset`, or the error of a file that is too short.
fn part(bytes: &mut [u8], offset: usize, len: usize) -> io::Result<&mut [u8]> {
    let part = bytes.get_mut(offset..).and_then(|rest| rest.get_mut(..len));
    part.ok_or_else(|| io::ErrorKind::UnexpectedEof.into())
}
