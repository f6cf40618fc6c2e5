//! Writing an array so that a bit flip on the way never reaches the file's name.

use std::cell::Cell;
use std::io::{BufWriter, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use super::atomic::{write_atomically, write_if};
use super::error::Error;
use super::fingerprint::Fingerprint;
use super::load;
use super::reader::Reader;
use super::request::{Goal, Request};
use super::source::Source;
use super::tap::Tap;
use super::write;
use crate::Scalar;

/// Text waits in a buffer of this size for its checksum: short, yet enough for a fast CRC.
const UNSUMMED: usize = 512;

/// A dense array on its way to a file, whose entries need never be in memory at once.
#[derive(Debug, Clone, Copy)]
pub struct Array<'a> {
    /// Where it goes.
    pub path: &'a Path,
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub columns: usize,
}

impl Array<'_> {
    /// How often a writer should try.
    pub const MAX_ATTEMPTS: usize = super::checked::MAX_ATTEMPTS;

    /// Whether the entries are wanted row after row, and not column after column.
    pub fn is_by_rows(&self) -> bool {
        false
    }

    /// Writes the entries. Too few are refused.
    pub fn write<T: Scalar>(&self, mut entries: impl Iterator<Item = T>) -> Result<(), Error> {
        write_atomically(self.path, |out| write::array(out, self, &mut entries))
    }

    /// Writes the entries to a temporary file, and reads them back. The file takes its place, and
    /// the result is true, only if they have the `expected` fingerprint.
    pub fn write_verified<T: Scalar>(
        &self,
        mut entries: impl Iterator<Item = T>,
        expected: Fingerprint,
    ) -> Result<bool, Error> {
        let crc = Cell::default();
        let content = |out: &mut dyn Write| {
            let mut out = BufWriter::with_capacity(UNSUMMED, Tap(out, &crc));
            write::array(&mut out, self, &mut entries)?;
            out.into_inner().map(drop).map_err(Into::into)
        };
        // The CRC catches damage that our reader would pass and others would not, such as `1d-9`.
        let accept = |written: &mut Source| {
            self.read_back(written) == Some(expected) && written.has_checksum(crc.get())
        };
        catch_unwind(AssertUnwindSafe(|| write_if(self.path, content, accept))).unwrap_or(Ok(false))
    }

    fn read_back(&self, written: &mut Source) -> Option<Fingerprint> {
        let reader = Reader::new().rows(0..0).expect_rows(self.rows).header(false);
        let reader = reader.index_column(false).decimal_comma(false);
        let request =
            Request { cells: Some(Cell::default()), ..Request::new(&reader, Goal::Columns) };
        let (member, _) = load::members(written.bytes(true).ok()?, "", &request).ok()?;
        let header = member.entries.ok()?.header();
        let shape = (header.rows as usize, header.columns as usize);
        request.cells.map(Cell::into_inner).filter(|_| shape == (self.rows, self.columns))
    }
}
