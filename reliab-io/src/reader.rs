//! Reading with options.

use std::ops::Range;

use reliab_linalg::Part;

use super::any::{AnyMatrix, AnyVector};
use super::checked::{Attempt, Checked, until_confirmed};
use super::decode::Bytes;
use super::error::{Error, Problem};
use super::header::{MAX_EMPTY_ROWS, Symmetry};
use super::load;
use super::note::Note;
use super::request::{Goal, Request};
use super::source::Source;

/// Reads matrices and vectors in any format that is known, with options.
///
/// ```
/// use reliab_io::{AnyVector, Reader, Source};
///
/// let mut source = Source::from_reader(",a,b\n0,1.5,3.0\n1,2.5,4.0\n".as_bytes(), "b.csv");
/// let table = Reader::new().checked(true).columns(&mut source)?;
/// assert_eq!(table.columns[1].data, AnyVector::Real(vec![3.0, 4.0]));
/// # Ok::<(), reliab_io::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Reader {
    pub(super) checked: bool,
    pub(super) rows: Rows,
    pub(super) expected_rows: Option<usize>,
    pub(super) most_empty_rows: u64,
    pub(super) with_rhs: bool,
    pub(super) matrix_name: Option<String>,
    pub(super) vector_name: Option<String>,
    pub(super) triplets: Option<bool>,
    pub(super) one_based: Option<bool>,
    pub(super) decimal_comma: Option<bool>,
    pub(super) header: Option<bool>,
    pub(super) index_column: Option<bool>,
    pub(super) thousands: Option<bool>,
    pub(super) symmetry: Option<Symmetry>,
    pub(super) precision: Option<Precision>,
}

/// The precision that PETSc was built with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// 32 bits.
    Single,
    /// 64 bits.
    Double,
    /// 128 bits, which are rounded to 64.
    Quad,
}

#[derive(Debug, Clone)]
pub(super) enum Rows {
    Part(Part),
    Range(Range<usize>),
}

/// What [`Reader::matrix`] finds.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct System {
    /// The wanted rows, with any symmetry expanded and repeated entries summed.
    pub matrix: Checked<AnyMatrix>,
    /// Those rows of the file's right-hand side, or of its first if it has several.
    pub rhs: Option<Checked<AnyVector>>,
    /// What was passed over, and how the rest was taken.
    pub notes: Vec<Note>,
}

/// What [`Reader::columns`] finds.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Columns {
    /// The wanted rows of each column. There is at least one, and all are of one type.
    pub columns: Vec<Checked<AnyVector>>,
    /// The number of rows in the file.
    pub rows: usize,
    /// What was passed over, and how the rest was taken.
    pub notes: Vec<Note>,
}

/// What [`Reader::contents`] finds.
#[derive(Debug, Clone)]
pub enum Contents {
    /// A sparse matrix, or a dense one that is square.
    System(System),
    /// Any other dense array.
    Columns(Columns),
}

impl Default for Reader {
    fn default() -> Self {
        Self::new()
    }
}

impl Reader {
    /// Reads all rows, once, and refuses a file that could mean two things.
    pub fn new() -> Self {
        Self {
            checked: false,
            rows: Rows::Part(Part::WHOLE),
            expected_rows: None,
            most_empty_rows: MAX_EMPTY_ROWS,
            with_rhs: true,
            matrix_name: None,
            vector_name: None,
            triplets: None,
            one_based: None,
            decimal_comma: None,
            header: None,
            index_column: None,
            thousands: None,
            symmetry: None,
            precision: None,
        }
    }

    /// Whether to survive a bit flip in memory or in a register. Data is then returned, with its
    /// digest, only when two derivations from the file agree, and an error only when it recurs.
    ///
    /// Matrix Market text is parsed twice in one pass, and other files are read twice. The peak of
    /// memory stays the same.
    pub fn checked(self, checked: bool) -> Self {
        Self { checked, ..self }
    }

    /// Keeps only one part of the rows.
    pub fn part(self, part: Part) -> Self {
        Self { rows: Rows::Part(part), ..self }
    }

    /// Keeps only those of these rows that the file has.
    pub fn rows(self, rows: Range<usize>) -> Self {
        Self { rows: Rows::Range(rows), ..self }
    }

    /// The length that a vector should have, which tells a header of numbers from data. Of a file
    /// with another length, [`Reader::columns`] gives that length and no entries.
    pub fn expect_rows(self, rows: usize) -> Self {
        Self { expected_rows: Some(rows), ..self }
    }

    /// Refuses a matrix with this many more rows than its entries could fill, before they take any
    /// memory. The default is 10⁸.
    pub fn most_empty_rows(self, rows: usize) -> Self {
        Self { most_empty_rows: rows as u64, ..self }
    }

    /// Whether [`Reader::matrix`] looks for a right-hand side, as it does by default.
    pub fn with_rhs(self, with_rhs: bool) -> Self {
        Self { with_rhs, ..self }
    }

    /// Which matrix to take from a file that has several.
    pub fn matrix_name(self, name: impl Into<String>) -> Self {
        Self { matrix_name: Some(name.into()), ..self }
    }

    /// Which vector to take from a file that has several.
    pub fn vector_name(self, name: impl Into<String>) -> Self {
        Self { vector_name: Some(name.into()), ..self }
    }

    /// Whether a table that is read as a matrix lists triplets, and is not a dense array.
    pub fn triplets(self, triplets: bool) -> Self {
        Self { triplets: Some(triplets), ..self }
    }

    /// Whether plain triplets count from 1, and not from 0.
    pub fn one_based(self, one_based: bool) -> Self {
        Self { one_based: Some(one_based), ..self }
    }

    /// Whether a table's decimal mark is the comma, if its numbers do not show that.
    pub fn decimal_comma(self, comma: bool) -> Self {
        Self { decimal_comma: Some(comma), ..self }
    }

    /// Whether a table's first line of numbers is a header: the names of its columns, or the sizes
    /// of a matrix of triplets.
    pub fn header(self, header: bool) -> Self {
        Self { header: Some(header), ..self }
    }

    /// Whether a table's first column only labels the rows.
    pub fn index_column(self, index: bool) -> Self {
        Self { index_column: Some(index), ..self }
    }

    /// Whether `1,250` or `1 250` in a table is one number, if it could be two.
    pub fn thousands(self, thousands: bool) -> Self {
        Self { thousands: Some(thousands), ..self }
    }

    /// The symmetry of a matrix of plain triplets. Those of one triangle are refused without it.
    pub fn symmetry(self, symmetry: Symmetry) -> Self {
        Self { symmetry: Some(symmetry), ..self }
    }

    /// The precision of the values in a PETSc file, which does not name it.
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision: Some(precision), ..self }
    }

    /// Reads a matrix, and the right-hand side that comes with it.
    pub fn matrix(&self, source: &mut Source) -> Result<System, Error> {
        self.read(source, Goal::Matrix, load::system)
    }

    /// Reads one vector or several, as the columns of an array. A single row is one vector.
    pub fn columns(&self, source: &mut Source) -> Result<Columns, Error> {
        self.read(source, Goal::Columns, load::columns)
    }

    /// Reads a file that may hold a matrix or vectors.
    pub fn contents(&self, source: &mut Source) -> Result<Contents, Error> {
        self.read(source, Goal::Any, load::contents)
    }

    pub(super) fn read<T>(
        &self,
        source: &mut Source,
        goal: Goal,
        load: fn(Bytes, &str, &Request) -> Result<Attempt<T>, Error>,
    ) -> Result<T, Error> {
        let name = source.name.clone();
        let mut attempt = || {
            let request = Request { file: source.file(), ..Request::new(self, goal) };
            let bytes = source.bytes(self.checked);
            let bytes = bytes.map_err(|error| Problem::from(error).in_file(&name))?;
            let mut attempt = load(bytes, &name, &request)?;
            attempt.confirmed = attempt.confirmed && source.has_checksum(request.crc.get());
            Ok(attempt)
        };
        if self.checked { until_confirmed(&name, attempt) } else { Ok(attempt()?.data) }
    }
}
