//! What a file declares before its entries, checked against the limits.

use super::banner::{Banner, not_a_banner};
use super::error::{Problem, quoted};
use super::number::{whole, words};
use super::text::Text;

const MAX_DIMENSION: u64 = i32::MAX as u64;
const MAX_ENTRIES: u64 = 1_000_000_000_000;

/// Even an empty row takes memory, so this bounds what a small file can make the reader allocate.
const MAX_EMPTY_ROWS: u64 = 100_000_000;

/// How a line of the body says where its value goes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Layout {
    /// By a row and a column.
    Coordinate,
    /// By a row alone.
    SparseVector,
    /// By its place, column after column.
    Array,
    /// By its place in a column of numbers that has no header.
    Bare,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Values {
    Pattern,
    Real,
    Complex,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Symmetry {
    General,
    Symmetric,
    Skew,
    Hermitian,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Header {
    pub layout: Layout,
    pub values: Values,
    pub symmetry: Symmetry,
    pub rows: u32,
    pub columns: u32,
    /// The number of lines of data; for a bare column, the most that there may be.
    pub entries: u64,
    /// The number of the size line.
    pub line: u64,
}

impl Header {
    /// Reads up to the first entry. Without a banner the text is a bare column, if `allow_bare`.
    pub fn read(text: &mut Text, allow_bare: bool) -> Result<Self, Problem> {
        let mut banner = None;
        while let Some(line) = text.peek()? {
            let number = text.lines + 1;
            let here = |cause| Problem::at(number, cause);
            let has_data = words(&line).next().is_some();
            if let Some(banner) = banner.filter(|_| has_data) {
                text.advance();
                return Self::sized(banner, &line, number).map_err(here);
            }
            if banner.is_none() {
                banner = Banner::parse(&line).map_err(here)?;
                match (banner, has_data, allow_bare) {
                    (None, true, true) => return Ok(Self::bare(number)),
                    (None, true, false) => return Err(here(not_a_banner(&line))),
                    _ => {}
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

    fn bare(line: u64) -> Self {
        Self {
            layout: Layout::Bare,
            values: Values::Real,
            symmetry: Symmetry::General,
            rows: MAX_DIMENSION as u32,
            columns: 1,
            entries: MAX_DIMENSION,
            line,
        }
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
        if symmetry != Symmetry::General && rows != columns {
            return Err(format!("a matrix with a symmetry must be square, not {rows} x {columns}"));
        }
        let entries = match symmetry {
            _ if sparse => size("number of entries", MAX_ENTRIES)?,
            Symmetry::General => rows * columns,
            Symmetry::Skew => rows * rows.saturating_sub(1) / 2,
            _ => rows * (rows + 1) / 2,
        };
        if entries > MAX_ENTRIES {
            return Err(format!(
                "a {rows} x {columns} array is over the limit of {MAX_ENTRIES} entries"
            ));
        }
        let (rows, columns) = (rows as u32, columns as u32);
        let header = Self { layout, values, symmetry, rows, columns, entries, line };
        header.check_filled(rows, "rows")?;
        Ok(header)
    }

    /// Refuses a length that would take memory out of all proportion to the file.
    pub fn check_filled(&self, length: u32, what: &str) -> Result<(), String> {
        let reach = if self.symmetry == Symmetry::General { 1 } else { 2 };
        if u64::from(length) <= reach * self.entries + MAX_EMPTY_ROWS {
            return Ok(());
        }
        Err(format!(
            "{length} {what} for an entry count of {} is over the limit of {MAX_EMPTY_ROWS} empty {what}",
            self.entries
        ))
    }
}
