//! The CRC-32 of the bytes that pass a point in a stream.

use std::cell::Cell;
use std::io::{self, Read, Write};

/// The checksum and the length of the bytes so far, as gzip's trailer has them.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Crc {
    pub sum: u32,
    pub length: u32,
}

impl Crc {
    #[must_use]
    pub fn after(self, bytes: &[u8]) -> Self {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.sum);
        hasher.update(bytes);
        Self { sum: hasher.finalize(), length: self.length.wrapping_add(bytes.len() as u32) }
    }
}

pub(super) struct Tap<'a, S>(pub S, pub &'a Cell<Crc>);

impl<S: Read> Read for Tap<'_, S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.set(self.1.get().after(&buffer[..count]));
        Ok(count)
    }
}

impl<S: Write> Write for Tap<'_, S> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.0.write(bytes)?;
        self.1.set(self.1.get().after(&bytes[..count]));
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
