//! Parity in place of a copy.

use std::io;

use super::{Medium, Store};

/// Keeps the checksums and the parity of [`Protected`](crate::Protected) data: about 3% more memory,
/// where [`InMemory`](super::InMemory) needs 100%.
///
/// It rebuilds damaged values from the others, so it suits faults that are rare: a lost page, or up to
/// a dozen flips in each 128 KiB in one phase. More may lose the data. It must be given to
/// [`with_store`](crate::Refreshable::with_store) itself, and not inside another store.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Parity;

impl Parity {
    /// The store.
    pub const fn new() -> Self {
        Self
    }
}

fn unsupported() -> io::Result<()> {
    Err(io::Error::new(io::ErrorKind::Unsupported, "parity cannot be part of another store"))
}

impl Store for Parity {
    fn reset(&mut self, _: usize) -> io::Result<()> {
        unsupported()
    }

    fn write(&mut self, _: usize, _: &[u8]) -> io::Result<()> {
        unsupported()
    }

    fn read(&mut self, _: usize, _: &mut [u8]) -> io::Result<()> {
        unsupported()
    }

    fn medium(&mut self) -> Medium<'_> {
        Medium::Parity
    }
}
