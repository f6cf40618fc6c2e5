//! Collects the entries of a file, or those that bear on a range of its rows.

use std::ops::Range;

use num_complex::Complex;

use super::any::{AnyMatrix, AnyVector};
use super::body::stream;
use super::decode::Bytes;
use super::error::Problem;
use super::header::{Header, Layout, Symmetry, Values};
use super::list::{List, Triplets};
use super::text::Text;
use crate::Scalar;

/// Chooses a range of so many rows.
pub(super) type Wanted<'a> = &'a dyn Fn(usize) -> Range<usize>;

/// The entries as the file lists them: not yet mirrored, sorted or summed.
pub(super) struct Entries<T> {
    pub header: Header,
    /// The rows that are wanted.
    pub rows: Range<u32>,
    pub listed: List<T>,
}

impl<T: Scalar> Entries<T> {
    /// Reads the body, keeping the entries that lie in `rows` or are mirrored into them.
    pub fn read(
        text: &mut Text,
        mut header: Header,
        mut rows: Range<u32>,
    ) -> Result<Self, Problem> {
        let mirrored = header.symmetry != Symmetry::General;
        let dense = matches!(header.layout, Layout::Array | Layout::Bare);
        let keep_all = !dense && rows == (0..header.rows);
        let (mut listed, mut kept) = (List::default(), Triplets::default());
        let found = stream(text, &header, |block: &Triplets<T>| {
            if keep_all {
                return Ok(listed.append(block)?);
            }
            kept.clear();
            for (i, j, value) in block.iter() {
                let wanted = rows.contains(&i) || (mirrored && rows.contains(&j));
                if wanted && !(dense && is_positive_zero(value)) {
                    kept.push(i, j, value);
                }
            }
            Ok(listed.append(&kept)?)
        })?;
        if header.layout == Layout::Bare {
            (header.rows, header.entries) = (found as u32, found);
            rows = rows.start.min(header.rows)..rows.end.min(header.rows);
        }
        Ok(Self { header, rows, listed })
    }
}

/// An array's zeros are not entries, but −0 is kept so that a vector reads back bit for bit.
fn is_positive_zero<T: Scalar>(value: T) -> bool {
    let wide = value.widen();
    wide.re.to_bits() | wide.im.to_bits() == 0
}

/// The wanted entries of a file of either field.
pub(super) enum AnyEntries {
    Real(Entries<f64>),
    Complex(Entries<Complex<f64>>),
}

impl AnyEntries {
    pub fn read(bytes: Bytes, allow_bare: bool, wanted: Wanted) -> Result<Self, Problem> {
        let text = &mut Text::new(bytes);
        let header = Header::read(text, allow_bare)?;
        // A single row may be a vector, whose wanted entries are picked later.
        let Range { start, end } = match header.rows {
            1 => 0..1,
            rows => wanted(rows as usize),
        };
        let rows = start as u32..end as u32;
        match header.values {
            Values::Complex => Entries::read(text, header, rows).map(Self::Complex),
            Values::Real | Values::Pattern => Entries::read(text, header, rows).map(Self::Real),
        }
    }

    pub fn header(&self) -> Header {
        match self {
            Self::Real(entries) => entries.header,
            Self::Complex(entries) => entries.header,
        }
    }

    pub fn into_matrix(self) -> Result<AnyMatrix, Problem> {
        match self {
            Self::Real(entries) => entries.into_csr().map(AnyMatrix::Real),
            Self::Complex(entries) => entries.into_csr().map(AnyMatrix::Complex),
        }
    }

    /// The only row or column.
    pub fn into_vector(self) -> Result<AnyVector, Problem> {
        let header @ Header { rows, columns, line, .. } = self.header();
        if columns == 1 {
            return self.first_column();
        }
        if rows != 1 {
            let cause = format!("expected a vector of one row or column, found {rows} x {columns}");
            return Err(Problem::at(line, cause));
        }
        header.check_filled(columns, "columns").map_err(|cause| Problem::at(line, cause))?;
        match self {
            Self::Real(entries) => entries.first_row().map(AnyVector::Real),
            Self::Complex(entries) => entries.first_row().map(AnyVector::Complex),
        }
    }

    pub fn first_column(self) -> Result<AnyVector, Problem> {
        match self {
            Self::Real(entries) => entries.first_column().map(AnyVector::Real),
            Self::Complex(entries) => entries.first_column().map(AnyVector::Complex),
        }
    }
}
