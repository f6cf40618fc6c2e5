//! The error of a refused allocation.

use core::fmt;

/// The system refused an allocation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct OutOfMemory {
    /// The size of the request.
    pub bytes: usize,
}

impl OutOfMemory {
    /// The refusal of a request for this many bytes.
    pub const fn new(bytes: usize) -> Self {
        Self { bytes }
    }
}

impl fmt::Display for OutOfMemory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "out of memory: cannot allocate {} bytes", self.bytes)
    }
}

impl core::error::Error for OutOfMemory {}
