//! A second copy in reliable memory.

use std::{fmt, io};

use super::{Medium, Store, part};
use crate::memory::Vector;

/// A second copy in reliable memory. This is the default store, and the fastest.
#[derive(Default)]
pub struct InMemory(Vector<u8>);

impl Store for InMemory {
    fn reset(&mut self, len: usize) -> io::Result<()> {
        if self.0.len() != len {
            self.0 = Vector::default();
            self.0 = Vector::try_zeros(len)
                .map_err(|refused| io::Error::new(io::ErrorKind::OutOfMemory, refused))?;
        }
        Ok(())
    }

    fn write(&mut self, offset: usize, bytes: &[u8]) -> io::Result<()> {
        part(&mut self.0, offset, bytes.len()).map(|part| part.copy_from_slice(bytes))
    }

    fn read(&mut self, offset: usize, bytes: &mut [u8]) -> io::Result<()> {
        part(&mut self.0, offset, bytes.len()).map(|part| bytes.copy_from_slice(part))
    }

    fn medium(&mut self) -> Medium<'_> {
        Medium::Memory(&mut self.0)
    }
}

impl fmt::Debug for InMemory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "InMemory({} bytes)", self.0.len())
    }
}
