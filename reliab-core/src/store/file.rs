//! A node-local file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Arc;

use super::{Store, StoreError};

/// A file, so that the values are held in RAM only once.
///
/// A scratch file has no name, so it goes with the process however that ends, and is no stored format.
#[derive(Debug)]
pub struct InFile(File);

impl InFile {
    /// A scratch file in `folder`. It has no name, so it cannot outlive the process. A folder on
    /// tmpfs saves no memory.
    pub fn in_folder(folder: impl AsRef<Path>) -> Result<Self, StoreError> {
        let folder = folder.as_ref();
        tempfile::tempfile_in(folder).map(Self).map_err(|error| {
            let cause =
                format!("no scratch file can be made in {}: {}", folder.display(), error.kind());
            StoreError::Save(Arc::new(io::Error::new(error.kind(), cause)))
        })
    }

    /// Overwrites the start of a file or a device that is open for reading and writing.
    pub fn new(file: File) -> Self {
        Self(file)
    }
}

impl Store for InFile {
    fn reset(&mut self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn write(&mut self, offset: usize, bytes: &[u8]) -> io::Result<()> {
        self.0.seek(SeekFrom::Start(offset as u64))?;
        self.0.write_all(bytes)
    }

    fn read(&mut self, offset: usize, bytes: &mut [u8]) -> io::Result<()> {
        self.0.seek(SeekFrom::Start(offset as u64))?;
        self.0.read_exact(bytes).map_err(|error| match error.kind() {
            kind @ io::ErrorKind::UnexpectedEof => io::Error::new(kind, "the file is truncated"),
            _ => error,
        })
    }
}
