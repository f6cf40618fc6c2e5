//! A bound on what compression may expand to, so that a small file cannot take all time or memory.

use std::cell::Cell;
use std::io::{self, ErrorKind, Read};

/// Any text may expand to this many bytes, and a binary file, which is quicker to read, to more.
const FLOOR: u64 = 64 << 20;
const BINARY_FLOOR: u64 = 256 << 20;

/// A deflated byte gives at most this many.
const DEFLATE_RATIO: u64 = 1032;

/// Beyond that, each of its bytes may give this many. Real matrices stay under 30.
const RATIO: u64 = 200;

/// Whether `deflated` bytes can give as many as a header `declared`.
pub(super) fn can_inflate(deflated: u64, declared: u64) -> bool {
    declared / DEFLATE_RATIO <= deflated
}

/// The bytes that decompression may still give.
pub(super) struct ExpansionBudget(Cell<u64>);

impl Default for ExpansionBudget {
    fn default() -> Self {
        Self(Cell::new(FLOOR))
    }
}

impl ExpansionBudget {
    pub fn grant(&self, bytes: u64) {
        self.0.set(self.0.get().saturating_add(bytes));
    }

    pub fn raise_for_binary(&self) {
        self.grant(BINARY_FLOOR - FLOOR);
    }

    /// Grants what so many bytes of the file may expand to.
    pub fn earn(&self, bytes: u64) {
        self.grant(bytes.saturating_mul(RATIO));
    }

    pub fn spend(&self, bytes: u64) -> io::Result<()> {
        let left = self.0.get().checked_sub(bytes).ok_or_else(|| {
            let cause = format!(
                "the file expands past the limit of {RATIO} times its size and {} MiB ({} MiB if \
                 binary); if it is sound, save it without compression",
                FLOOR >> 20,
                BINARY_FLOOR >> 20
            );
            io::Error::new(ErrorKind::FileTooLarge, cause)
        })?;
        self.0.set(left);
        Ok(())
    }
}

/// A file's own bytes, which earn an allowance as they are read.
pub(super) struct Earning<'a, R>(pub R, pub &'a ExpansionBudget);

impl<R: Read> Read for Earning<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.earn(count as u64))
    }
}

/// Decompressed bytes, which use it up.
pub(super) struct Spending<'a, R>(pub R, pub &'a ExpansionBudget);

impl<R: Read> Read for Spending<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.spend(count as u64).map(|()| count)
    }
}
