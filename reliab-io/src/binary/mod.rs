//! The binary formats. Their parts are found by position, so a stream goes to a scratch file first.

mod beside;
mod catalog;
mod dense;
pub(super) mod mat4;
pub(super) mod mat5;
mod mat5_element;
pub(super) mod npy;
pub(super) mod npz;
mod numbers;
pub(super) mod petsc;
mod petsc_scalar;
mod scipy;
pub(super) mod sparse;

use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rawzip::{FileReader, RangeReader, ReaderAt};

use super::decode::Bytes;
use super::error::Problem;
use super::source::{PIECE, Storage, scratch};

/// The reader of a format.
pub(super) type Parser = fn(&Blob, &super::request::Request) -> Result<super::load::Found, Problem>;

/// The content of a file, which several threads can read at any place.
pub(super) struct Blob {
    bytes: Place,
    pub len: u64,
}

enum Place {
    File(FileReader),
    Scratch(Mutex<Box<dyn Storage>>),
}

impl Blob {
    pub fn of_file(file: File) -> io::Result<Self> {
        Ok(Self { len: file.metadata()?.len(), bytes: Place::File(file.into()) })
    }

    pub fn of_stream(bytes: Bytes) -> io::Result<Self> {
        let mut copy = scratch();
        let len = io::copy(&mut BufReader::with_capacity(PIECE, bytes), &mut copy)?;
        Ok(Self { len, bytes: Place::Scratch(Mutex::new(copy)) })
    }

    /// The `len` bytes from `start`, which must lie in the file.
    fn span(&self, start: u64, len: u128, what: &str) -> Result<Range<u64>, Problem> {
        let left = self.len.saturating_sub(start);
        if start > self.len || len > left.into() {
            return Err(Problem::new(format!(
                "the file is cut short, or its header is wrong: {len} bytes are needed for {what}, \
                 and {left} are left"
            )));
        }
        Ok(start..start + len as u64)
    }

    fn read(&self, span: Range<u64>) -> RangeReader<&Self> {
        RangeReader::new(self, span)
    }

    fn array<const N: usize>(&self, start: u64, what: &str) -> Result<[u8; N], Problem> {
        array(&mut self.read(self.span(start, N as u128, what)?))
    }
}

impl ReaderAt for Blob {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        match &self.bytes {
            _ if offset >= self.len => Ok(0),
            Place::File(file) => file.read_at(buffer, offset),
            Place::Scratch(copy) => {
                let mut copy = copy.lock().unwrap_or_else(PoisonError::into_inner);
                copy.seek(SeekFrom::Start(offset))?;
                copy.read(buffer)
            }
        }
    }
}

fn fill(bytes: &mut dyn Read, buffer: &mut [u8]) -> Result<(), Problem> {
    bytes.read_exact(buffer).map_err(|error| match error.kind() {
        ErrorKind::UnexpectedEof if error.get_ref().is_none() => {
            Problem::new("the data is cut short, or its header is wrong")
        }
        _ => error.into(),
    })
}

fn array<const N: usize>(bytes: &mut dyn Read) -> Result<[u8; N], Problem> {
    let mut array = [0; N];
    fill(bytes, &mut array).map(|()| array)
}

/// Reads to the end, where compressed data has its checksum.
fn drain(bytes: impl Read) -> Result<(), Problem> {
    io::copy(&mut BufReader::with_capacity(PIECE, bytes), &mut io::sink())?;
    Ok(())
}
