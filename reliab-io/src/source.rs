//! An open file or stream that can be read more than once.

use std::cell::Cell;
use std::fmt;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;

use super::allowance::ExpansionBudget;
use super::decode::{Bytes, decode};
use super::error::{Error, Problem};
use super::tap::{Crc, Tap};

/// Reading in pieces of this size keeps them in a core's cache.
pub(super) const PIECE: usize = 1 << 16;

pub(super) trait Storage: Read + Write + Seek + Send {}

impl<S: Read + Write + Seek + Send> Storage for S {}

/// A file without a name, or memory if the system has no folder for one.
pub(super) fn scratch() -> Box<dyn Storage> {
    match tempfile::tempfile() {
        Ok(file) => Box::new(file),
        Err(_) => Box::new(InMemory::default()),
    }
}

/// What a [`Reader`](super::Reader) reads: a file, a pipe, or standard input.
///
/// A checked reader copies a pipe's bytes to a scratch file as they arrive, so that it and later
/// readers can go over them again. Only a flip in the instant before that copy goes unnoticed.
pub struct Source {
    pub(super) name: String,
    /// The file, or the bytes that have come from the stream.
    stored: Option<Box<dyn Storage>>,
    /// A second handle on a regular file.
    file: Option<File>,
    /// The bytes that are still to come.
    stream: Option<Box<dyn Read + Send>>,
}

impl Source {
    /// Opens `path`, where `-` is standard input.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        if path == Path::new("-") {
            return Ok(Self::from_reader(io::stdin(), "standard input"));
        }
        let name = path.display().to_string();
        match File::open(path).and_then(|file| Ok((file.metadata()?.is_file(), file))) {
            Ok((true, file)) => {
                Ok(Self { file: file.try_clone().ok(), ..Self::stored(Box::new(file), name) })
            }
            Ok((false, pipe)) => Ok(Self::from_reader(pipe, &name)),
            Err(error) => Err(Problem::from(error).in_file(name)),
        }
    }

    /// Any stream of bytes. Errors call it `name`.
    pub fn from_reader(reader: impl Read + Send + 'static, name: &str) -> Self {
        Self { name: name.into(), stored: None, file: None, stream: Some(Box::new(reader)) }
    }

    pub(super) fn stored(storage: Box<dyn Storage>, name: String) -> Self {
        Self { name, stored: Some(storage), file: None, stream: None }
    }

    /// The bytes from the start. A stream's can be had again only if they are kept.
    pub(super) fn bytes(&mut self, keep: bool) -> io::Result<Bytes<'_>> {
        if keep && self.stored.is_none() {
            self.stored = Some(scratch());
        }
        if let Some(stored) = &mut self.stored {
            stored.rewind()?;
        }
        Ok(Box::new(self as &mut dyn Replay))
    }

    pub(super) fn file(&self) -> Option<File> {
        self.file.as_ref()?.try_clone().ok()
    }

    /// Whether the content under any compression has this checksum.
    pub(super) fn has_checksum(&mut self, crc: Crc) -> bool {
        self.gzip_trailer().is_ok_and(|trailer| trailer == crc)
            || self.checksum().is_ok_and(|again| again == crc)
    }

    fn gzip_trailer(&mut self) -> io::Result<Crc> {
        let stored = self.stored.as_mut().ok_or(io::ErrorKind::NotSeekable)?;
        let mut words = [[0; 4]; 2];
        stored.seek(SeekFrom::End(-8))?;
        stored.read_exact(words.as_flattened_mut())?;
        let [sum, length] = words.map(u32::from_le_bytes);
        Ok(Crc { sum, length })
    }

    fn checksum(&mut self) -> Result<Crc, Problem> {
        let crc = Cell::default();
        let allowance = ExpansionBudget::default();
        // The content has been read to its end before.
        allowance.grant(u64::MAX);
        let content = decode(self.bytes(true)?, &allowance)?.bytes;
        io::copy(&mut BufReader::with_capacity(PIECE, Tap(content, &crc)), &mut io::sink())?;
        Ok(crc.get())
    }
}

/// Reading, without making it part of a [`Source`]'s public face.
trait Replay {
    fn next(&mut self, buffer: &mut [u8]) -> io::Result<usize>;
}

impl Replay for Source {
    fn next(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stored.as_mut().map_or(Ok(0), |stored| stored.read(buffer))?;
        let Some(stream) = self.stream.as_mut().filter(|_| count == 0 && !buffer.is_empty()) else {
            return Ok(count);
        };
        let count = stream.read(buffer)?;
        if count == 0 {
            self.stream = None;
        } else if let Some(Err(error)) = self.stored.as_mut().map(|s| s.write_all(&buffer[..count]))
        {
            let cause = format!("cannot keep a copy of the stream in a scratch file: {error}");
            let failure = Failed(error.kind(), cause);
            // Bytes are lost, so a later reading must not find the rest of the stream.
            self.stream = Some(Box::new(failure));
            return self.next(buffer);
        }
        Ok(count)
    }
}

impl Read for &mut dyn Replay {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.next(buffer)
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Source").field(&self.name).finish()
    }
}

struct Failed(io::ErrorKind, String);

impl Read for Failed {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::new(self.0, self.1.clone()))
    }
}

/// A cursor that reports a lack of memory as an error.
#[derive(Default)]
struct InMemory(io::Cursor<Vec<u8>>);

impl Read for InMemory {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl Write for InMemory {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.get_mut().try_reserve(bytes.len())?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for InMemory {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}
