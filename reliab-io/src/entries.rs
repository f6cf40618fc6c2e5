//! Collects the entries of a file, or those that bear on a range of its rows.

use std::ops::Range;

use num_complex::Complex;
use reliab_linalg::{Scalar, Vector};

use super::any::{AnyMatrix, AnyVector};
use super::body::stream;
use super::error::Problem;
use super::fingerprint::Fingerprint;
use super::header::{Header, Layout, Symmetry, Values};
use super::list::{List, Triplets};
use super::request::{LONGEST_VALUE, Request};
use super::tap::Crc;
use super::text::Text;
use super::witness::Witness;

/// An array's zeros compress without bound, so its text may expand by up to this many more bytes.
const LARGEST_ARRAY: u64 = 4 << 30;

/// The entries as the file lists them: not yet mirrored, sorted or summed.
pub(super) struct Entries<T: Scalar> {
    pub header: Header,
    /// The rows that are wanted.
    pub rows: Range<u32>,
    pub body: Body<T>,
    /// The fingerprint that a second derivation has found for the assembled data.
    pub witnessed: Option<Fingerprint>,
}

pub(super) enum Body<T: Scalar> {
    Listed(List<T>),
    /// The wanted rows, compressed.
    Rows {
        offsets: Vec<usize>,
        indices: Vec<u32>,
        values: Vector<T>,
    },
    /// The wanted rows of each column, of which there are several.
    Columns(Vec<Vec<T>>),
}

impl<T: Scalar> Entries<T> {
    pub fn new(header: Header, rows: Range<u32>, body: Body<T>) -> Self {
        Self { header, rows, body, witnessed: None }
    }

    pub fn listed(header: Header, rows: Range<u32>, triplets: Triplets<T>) -> Self {
        Self::new(header, rows, Body::Listed(triplets.into()))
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
        Ok(Self {
            header,
            rows,
            body: Body::Listed(listed),
            witnessed: sound.map(|it| it.fingerprint),
        })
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
    /// Reads the body of Matrix Market text, which follows bytes with the checksum `before`.
    pub fn read(
        text: &mut Text,
        header: Header,
        before: Crc,
        request: &Request,
    ) -> Result<Self, Problem> {
        if header.layout == Layout::Array {
            request.allowance.grant((header.entries * LONGEST_VALUE).min(LARGEST_ARRAY));
        }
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
