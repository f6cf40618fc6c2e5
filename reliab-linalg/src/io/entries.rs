//! Collects the entries of a file, or those that bear on a range of its rows.

use std::ops::Range;

use num_complex::Complex;

use super::any::{AnyMatrix, AnyVector};
use super::body::stream;
use super::decode::Bytes;
use super::error::Problem;
use super::fingerprint::Fingerprint;
use super::header::{Header, Layout, Symmetry, Values};
use super::list::{List, Triplets};
use super::request::Request;
use super::table;
use super::tap::Crc;
use super::text::Text;
use super::witness::Witness;
use crate::Scalar;

/// The entries as the file lists them: not yet mirrored, sorted or summed.
pub(super) struct Entries<T> {
    pub header: Header,
    /// The rows that are wanted.
    pub rows: Range<u32>,
    pub listed: List<T>,
    /// The fingerprint that a second derivation has found for the assembled data.
    pub witnessed: Option<Fingerprint>,
}

impl<T: Scalar> Entries<T> {
    pub fn listed(header: Header, rows: Range<u32>, triplets: Triplets<T>) -> Self {
        Self { header, rows, listed: triplets.into(), witnessed: None }
    }

    /// Reads the body, keeping the entries that lie in the wanted rows or are mirrored into them.
    fn read(
        text: &mut Text,
        header: Header,
        before: Crc,
        request: &Request,
    ) -> Result<Self, Problem> {
        let rows = request.rows(header.rows);
        let mirrored = header.symmetry != Symmetry::General;
        let dense = header.layout == Layout::Array;
        let keep_all = !dense && rows == (0..header.rows);
        let witness = request.options.checked.then(|| Witness::new(text.head(), before, request));
        let (mut listed, mut kept) = (List::default(), Triplets::default());
        let mut cells = request.cells.as_ref().map(|_| Fingerprint::default());
        let evidence = stream(text, &header, witness.flatten(), |block: &Triplets<T>| {
            if let Some(cells) = &mut cells {
                *cells += block.iter().map(|(i, j, v)| Fingerprint::cell(i, j, v.widen())).sum();
            }
            if keep_all {
                return listed.append(block);
            }
            kept.clear();
            kept.reserve(block.values.len())?;
            for (i, j, value) in block.iter() {
                let wanted = rows.contains(&i) || (mirrored && rows.contains(&j));
                if wanted && !(dense && is_positive_zero(value)) {
                    kept.push(i, j, value);
                }
            }
            listed.append(&kept)
        });
        let evidence = evidence.map_err(|problem| header.with_need::<T>(problem, rows.len()))?;
        request.add_cells(cells.unwrap_or_default());
        let sound = evidence.filter(|it| it.text == request.crc.get());
        Ok(Self { header, rows, listed, witnessed: sound.map(|it| it.fingerprint) })
    }
}

/// An array's zeros are not entries, but −0 is kept so that a vector reads back bit for bit.
pub(super) fn is_positive_zero<T: Scalar>(value: T) -> bool {
    let wide = value.widen();
    wide.re.to_bits() | wide.im.to_bits() == 0
}

/// The wanted entries of a file of either field.
pub(super) enum AnyEntries {
    Real(Entries<f64>),
    Complex(Entries<Complex<f64>>),
}

impl AnyEntries {
    /// Reads text, which follows bytes with the checksum `before`.
    pub fn read(bytes: Bytes, before: Crc, request: &Request) -> Result<Self, Problem> {
        let text = &mut Text::new(bytes);
        let Some(header) = Header::read(text)? else { return table::read(text, request) };
        match header.values {
            Values::Complex => Entries::read(text, header, before, request).map(Self::Complex),
            _ => Entries::read(text, header, before, request).map(Self::Real),
        }
    }

    pub fn header(&self) -> Header {
        match self {
            Self::Real(entries) => entries.header,
            Self::Complex(entries) => entries.header,
        }
    }

    pub fn witnessed(&self) -> Option<Fingerprint> {
        match self {
            Self::Real(entries) => entries.witnessed,
            Self::Complex(entries) => entries.witnessed,
        }
    }

    pub fn forget_witness(&mut self) {
        match self {
            Self::Real(entries) => entries.witnessed = None,
            Self::Complex(entries) => entries.witnessed = None,
        }
    }

    pub fn into_matrix(self) -> Result<AnyMatrix, Problem> {
        match self {
            Self::Real(entries) => entries.into_csr().map(AnyMatrix::Real),
            Self::Complex(entries) => entries.into_csr().map(AnyMatrix::Complex),
        }
    }

    /// The first `count` columns, of the transpose if `transposed`.
    pub fn into_columns(self, transposed: bool, count: u32) -> Result<Vec<AnyVector>, Problem> {
        Ok(match self {
            Self::Real(entries) => {
                entries.into_columns(transposed, count)?.into_iter().map(AnyVector::Real).collect()
            }
            Self::Complex(entries) => {
                let columns = entries.into_columns(transposed, count)?;
                columns.into_iter().map(AnyVector::Complex).collect()
            }
        })
    }
}
