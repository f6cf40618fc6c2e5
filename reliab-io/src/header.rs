//! What a file declares before its entries, checked against the limits.

use num_complex::Complex;
use reliab_linalg::Scalar;

use super::banner::Banner;
use super::error::{Problem, quoted};
use super::number::{whole, words};
use super::request::Goal;
use super::text::Text;

pub(super) const MAX_DIMENSION: u64 = i32::MAX as u64;
pub(super) const MAX_ENTRIES: u64 = 1_000_000_000_000;

/// Even an empty row takes memory, so this bounds what a small file can make the reader allocate.
pub(super) const MAX_EMPTY_ROWS: u64 = 100_000_000;

/// Each column is a vector of its own, with a fixed cost in memory however short it is.
const MAX_VECTORS: u32 = 100_000;

/// How a line of the body says where its value goes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Layout {
    /// By a row and a column.
    Coordinate,
    /// By a row alone.
    SparseVector,
    /// By its place, column after column.
    Array,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Values {
    Pattern,
    Real,
    Complex,
}

/// What an entry at (i, j) says of the one at (j, i).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Symmetry {
    /// Nothing.
    General,
    /// It is the same.
    Symmetric,
    /// It has the other sign.
    Skew,
    /// It is the conjugate.
    Hermitian,
}

impl Symmetry {
    pub(super) fn mirrors(self) -> bool {
        self != Self::General
    }

    /// The entry at (j, i), given the one at (i, j).
    #[inline]
    pub(super) fn image<T: Scalar>(self, value: T) -> T {
        match self {
            Self::Skew => -value,
            Self::Hermitian => value.conj(),
            _ => value,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Header {
    pub layout: Layout,
    pub values: Values,
    pub symmetry: Symmetry,
    pub rows: u32,
    pub columns: u32,
    /// The number of entries that the file lists.
    pub entries: u64,
    /// The number of the size line, or 0 if there is none.
    pub line: u64,
}

impl Header {
    /// Reads up to the first entry. `None` if data comes before any banner.
    pub fn read(text: &mut Text) -> Result<Option<Self>, Problem> {
        let mut banner = None;
        while let Some(line) = text.peek()? {
            let number = text.lines + 1;
            let here = |cause| Problem::at(number, cause);
            let has_data = words(&line).next().is_some();
            if let Some(banner) = banner.filter(|_| has_data) {
                text.advance();
                return Self::sized(banner, &line, number).map(Some).map_err(here);
            }
            if banner.is_none() {
                banner = Banner::parse(&line).map_err(here)?;
                if banner.is_none() && has_data {
                    return Ok(None);
                }
            }
            text.advance();
        }
        Err(match (banner, text.lines) {
            (_, 0) => Problem::new("the file is empty"),
            (None, last) => Problem::at(last, "the file ends without a banner or any data"),
            (Some(_), last) => Problem::at(last, "the file ends before its size line"),
        })
    }

    fn sized(banner: Banner, text: &str, line: u64) -> Result<Self, String> {
        let Banner { vector, sparse, values, symmetry } = banner;
        let (layout, form) = match (sparse, vector) {
            (true, false) => (Layout::Coordinate, "rows columns entries"),
            (true, true) => (Layout::SparseVector, "rows entries"),
            (false, false) => (Layout::Array, "rows columns"),
            (false, true) => (Layout::Array, "rows"),
        };
        if words(text).count() != words(form).count() {
            return Err(format!("expected the sizes `{form}`, found {}", quoted(text.trim())));
        }
        let mut sizes = words(text);
        let mut size = |what, limit| {
            let word = sizes.next().unwrap_or_default();
            match whole(word, what)? {
                size if size <= limit => Ok(size),
                _ => Err(format!("the {what} {} is over the limit of {limit}", quoted(word))),
            }
        };
        let rows = size("number of rows", MAX_DIMENSION)?;
        let columns = if vector { 1 } else { size("number of columns", MAX_DIMENSION)? };
        let entries = sparse.then(|| size("number of entries", MAX_ENTRIES)).transpose()?;
        Ok(Self { layout, ..Self::checked(rows, columns, entries, values, symmetry, line)? })
    }

    /// A sparse matrix with so many `entries`, or else a dense one, if it is within the limits.
    pub fn checked(
        rows: u64,
        columns: u64,
        entries: Option<u64>,
        values: Values,
        symmetry: Symmetry,
        line: u64,
    ) -> Result<Self, String> {
        if rows.max(columns) > MAX_DIMENSION {
            return Err(format!(
                "{rows} x {columns} is over the limit of {MAX_DIMENSION} rows or columns"
            ));
        }
        if symmetry != Symmetry::General && rows != columns {
            return Err(format!("a matrix with a symmetry must be square, not {rows} x {columns}"));
        }
        let layout = if entries.is_some() { Layout::Coordinate } else { Layout::Array };
        let entries = entries.unwrap_or(match symmetry {
            Symmetry::General => rows * columns,
            Symmetry::Skew => rows * rows.saturating_sub(1) / 2,
            _ => rows * (rows + 1) / 2,
        });
        if entries > MAX_ENTRIES {
            return Err(format!(
                "a {rows} x {columns} matrix of {entries} entries is over the limit of {MAX_ENTRIES}"
            ));
        }
        let (rows, columns) = (rows as u32, columns as u32);
        let header = Self { layout, values, symmetry, rows, columns, entries, line };
        header.check_empty(rows.into(), "rows", MAX_EMPTY_ROWS)?;
        Ok(header)
    }

    /// [`Self::checked`] for a binary file.
    pub fn of_sizes(
        rows: u64,
        columns: u64,
        entries: Option<u64>,
        values: Values,
    ) -> Result<Self, Problem> {
        Self::checked(rows, columns, entries, values, Symmetry::General, 0).map_err(Problem::new)
    }

    /// Whether this is read as vectors, and not as a matrix.
    pub fn is_vectors(&self, goal: Goal) -> bool {
        let is_dense = matches!(self.layout, Layout::Array | Layout::SparseVector);
        match goal {
            Goal::Any => is_dense && (self.rows != self.columns || self.rows == 1),
            _ => goal != Goal::Matrix,
        }
    }

    /// An array in a file that has no size line.
    pub fn dense(rows: u32, columns: u32, values: Values) -> Self {
        let (layout, entries) = (Layout::Array, u64::from(rows) * u64::from(columns));
        Self { layout, values, symmetry: Symmetry::General, rows, columns, entries, line: 0 }
    }

    pub fn problem(&self, cause: String) -> Problem {
        if self.line == 0 { Problem::new(cause) } else { Problem::at(self.line, cause) }
    }

    /// [`Symmetry::image`] in the file's own field, where a real number has no signed zero beside it.
    #[inline]
    pub fn image(&self, value: Complex<f64>) -> Complex<f64> {
        match self.values {
            Values::Complex => self.symmetry.image(value),
            _ => self.symmetry.image(value.re).into(),
        }
    }

    /// Refuses a matrix whose rows would take memory out of all proportion to the file.
    pub fn check_filled(&self, most_empty: u64) -> Result<(), Problem> {
        self.check_empty(self.rows.into(), "rows", most_empty).map_err(|cause| self.problem(cause))
    }

    /// The same for `count` dense vectors, whose `length` is the file's number of `what`.
    pub fn check_dense(&self, length: u32, count: u32, what: &str) -> Result<(), Problem> {
        let checked = match count {
            1 => self.check_empty(length.into(), what, MAX_EMPTY_ROWS),
            ..=MAX_VECTORS => {
                self.check_empty(u64::from(length) * u64::from(count), "cells", MAX_EMPTY_ROWS)
            }
            _ => Err(format!("{count} vectors are over the limit of {MAX_VECTORS}")),
        };
        checked.map_err(|cause| self.problem(cause))
    }

    fn check_empty(&self, length: u64, what: &str, limit: u64) -> Result<(), String> {
        match length.saturating_sub(self.reach()) {
            empty if empty <= limit => Ok(()),
            empty => Err(format!(
                "{length} {what} for an entry count of {} leave at least {empty} empty {what}, \
                 which would take {} and is over the limit of {limit} empty {what}",
                self.entries,
                super::memory::size(8 * u128::from(empty)),
            )),
        }
    }

    /// The most entries that there can be, with their mirror images.
    fn reach(&self) -> u64 {
        self.entries * if self.symmetry == Symmetry::General { 1 } else { 2 }
    }

    /// Adds to a lack of memory what `rows` of the matrix need: a list of entries and their arrays.
    pub fn with_need<T>(&self, problem: Problem, rows: usize) -> Problem {
        let entries = u128::from(self.reach()) * rows as u128 / u128::from(self.rows.max(1));
        problem.needing(entries * (2 * size_of::<T>() as u128 + 12) + 8 * rows as u128)
    }
}
