//! Writing so that a bit flip on the way never reaches the file's name.

use std::cell::Cell;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use reliab_linalg::{Csr, Scalar};

use super::any::{AnyMatrix, AnyVector};
use super::atomic::{write_atomically, write_if};
use super::checked::{Checked, is_intact};
use super::error::{Error, Problem};
use super::fingerprint::Fingerprint;
use super::load;
use super::reader::{Columns, Precision, Reader};
use super::request::{Goal, Request};
use super::source::Source;
use super::tap::Tap;
use super::write::{self, Format};

/// Text waits in a buffer of this size for its checksum: short, yet enough for a fast CRC.
const UNSUMMED: usize = 512;

/// A dense array on its way to a file, whose entries need never be in memory at once.
#[derive(Debug, Clone, Copy)]
pub struct Array<'a> {
    /// Where it goes.
    pub path: &'a Path,
    /// How it is written.
    pub format: Format,
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub columns: usize,
}

impl<'a> Array<'a> {
    /// Whether the entries are wanted row after row, and not column after column.
    pub fn is_by_rows(&self) -> bool {
        self.format == Format::Csv
    }

    /// The array of these columns, in the format of the name's extension.
    pub(super) fn of<T>(path: &'a Path, columns: &[&[T]]) -> Result<Self, Error> {
        let rows = columns.first().map_or(0, |x| x.len());
        if columns.is_empty() || columns.iter().any(|x| x.len() != rows) {
            let cause = "cannot write: there must be columns, all of one length";
            return Err(Problem::of_kind(ErrorKind::InvalidInput, cause).in_file(path.display()));
        }
        Ok(Self { path, format: Format::to_write(path)?, rows, columns: columns.len() })
    }

    /// The entries of its columns, in the order of the file.
    pub(super) fn entries<T: Copy>(&self, columns: &[&[T]]) -> impl Iterator<Item = T> {
        let (rows, width) = (self.rows, if self.is_by_rows() { self.columns } else { 1 });
        columns
            .chunks(width)
            .flat_map(move |some| (0..rows).flat_map(move |i| some.iter().map(move |x| x[i])))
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
        let content = &mut |out: &mut dyn Write| write::array(out, self, &mut entries);
        verified(self.path, content, &|written| {
            self.rows == 0 || self.read_back(written) == Some(expected)
        })
    }

    fn read_back(&self, written: &mut Source) -> Option<Fingerprint> {
        let reader = own_reader().rows(0..0).expect_rows(self.rows);
        let request =
            Request { cells: Some(Cell::default()), ..own_request(&reader, Goal::Columns) };
        let (member, _) = load::members(written.bytes(true).ok()?, "", &request).ok()?;
        let header = member.entries.ok()?.header();
        let shape = (header.rows as usize, header.columns as usize);
        request.cells.map(Cell::into_inner).filter(|_| shape == (self.rows, self.columns))
    }
}

impl Columns {
    /// [`write_columns`](super::write_columns) through bit flips. The file is read back before it
    /// takes its name. If it or the data has been damaged, the result is false: read and write again.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<bool, Error> {
        fn write<T: Scalar>(
            path: &Path,
            columns: &[&[T]],
            expected: Fingerprint,
        ) -> Result<bool, Error> {
            let array = Array::of(path, columns)?;
            array.write_verified(array.entries(columns), expected)
        }
        // Damage before the fingerprint shows in the digests, and damage after it in the file.
        let expected = self.columns.iter().enumerate().map(|(j, x)| x.data.fingerprint_as(j)).sum();
        if !self.columns.iter().all(is_intact) {
            return Ok(false);
        }
        let (mut real, mut complex) = (Vec::new(), Vec::new());
        for column in &self.columns {
            match &column.data {
                AnyVector::Real(x) => real.push(&**x),
                AnyVector::Complex(x) => complex.push(&**x),
            }
        }
        let path = path.as_ref();
        if complex.is_empty() {
            write(path, &real, expected)
        } else {
            write(path, &complex, expected)
        }
    }
}

impl Checked<AnyMatrix> {
    /// [`write_system`](super::write_system) through bit flips, as [`Columns::write`]. If the
    /// right-hand side is kept, it must be real or complex as the matrix is.
    pub fn write(
        &self,
        path: impl AsRef<Path>,
        rhs: Option<&Checked<AnyVector>>,
    ) -> Result<bool, Error> {
        let (path, format) = (path.as_ref(), Format::to_write(&path)?);
        let rhs = rhs.filter(|_| format == Format::Petsc);
        let expected = cells(&self.data, rhs.map(|b| &b.data));
        if !is_intact(self) || !rhs.is_none_or(is_intact) {
            return Ok(false);
        }
        let content = &mut |out: &mut dyn Write| match (&self.data, rhs.map(|b| &b.data)) {
            (AnyMatrix::Real(a), None) => write::system(out, format, a, None),
            (AnyMatrix::Complex(a), None) => write::system(out, format, a, None),
            (AnyMatrix::Real(a), Some(AnyVector::Real(b))) => {
                write::system(out, format, a, Some(b))
            }
            (AnyMatrix::Complex(a), Some(AnyVector::Complex(b))) => {
                write::system(out, format, a, Some(b))
            }
            _ => Err(io::Error::new(ErrorKind::InvalidInput, "only one of A and b is complex")),
        };
        let read_back = |written: &mut Source| {
            let reader = own_reader().triplets(true).one_based(false);
            let request = own_request(&reader, Goal::Matrix);
            let found = load::system(written.bytes(true).ok()?, "", &request).ok()?.data;
            Some(cells(&found.matrix.data, found.rhs.as_ref().map(|b| &b.data)))
        };
        verified(path, content, &|written| read_back(written) == Some(expected))
    }
}

/// The fingerprint of a system without its stored zeros, which some formats add or drop.
fn cells(a: &AnyMatrix, b: Option<&AnyVector>) -> Fingerprint {
    fn of<T: Scalar>(a: &Csr<T>) -> Fingerprint {
        let cells = a.triplets().map(|(i, j, v)| Fingerprint::cell(i as u32, j as u32, v.widen()));
        Fingerprint::shape(a.rows(), a.columns()) + cells.sum()
    }
    let matrix = match a {
        AnyMatrix::Real(a) => of(a),
        AnyMatrix::Complex(a) => of(a),
    };
    b.map_or(matrix, |b| matrix.then(b.fingerprint_as(0)))
}

/// A reader that knows how our tables are spelt.
fn own_reader() -> Reader {
    let reader = Reader::new().header(false).index_column(false).decimal_comma(false);
    reader.thousands(false).precision(Precision::Double)
}

/// What we have just compressed may expand as far as it likes.
fn own_request(reader: &Reader, goal: Goal) -> Request<'_> {
    let request = Request::new(reader, goal);
    request.allowance.grant(u64::MAX);
    request
}

/// Writes a temporary file, which takes its name only if it `reads_back`.
fn verified(
    path: &Path,
    content: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    reads_back: &dyn Fn(&mut Source) -> bool,
) -> Result<bool, Error> {
    let crc = Cell::default();
    let content = |out: &mut dyn Write| {
        let mut out = BufWriter::with_capacity(UNSUMMED, Tap(out, &crc));
        content(&mut out)?;
        out.into_inner().map(drop).map_err(Into::into)
    };
    // The CRC catches damage that our reader would pass and others would not, such as `1d-9`.
    let accept = |written: &mut Source| reads_back(written) && written.has_checksum(crc.get());
    catch_unwind(AssertUnwindSafe(|| write_if(path, content, accept))).unwrap_or(Ok(false))
}
