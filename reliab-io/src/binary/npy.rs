//! NumPy's `.npy`: a header in Python's notation, and then the array's bytes.

use std::io::Read;

use super::dense::Dense;
use super::numbers::{Encoding, Number};
use super::{Blob, array, fill};
use crate::entries::AnyEntries;
use crate::error::{Problem, quoted};
use crate::header::Header;
use crate::load::Found;
use crate::request::{Goal, Request};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

/// NumPy's own reader stops at 10,000 bytes.
const MAX_HEADER: usize = 1 << 16;

/// What the header says.
#[derive(Clone)]
pub(super) struct Npy {
    /// NumPy's name for the type, such as `<f8`.
    pub dtype: String,
    pub fortran_order: bool,
    pub shape: Vec<u64>,
    /// The bytes after the header.
    available: u64,
}

pub(crate) fn read(blob: &Blob, request: &Request) -> Result<Found, Problem> {
    let bytes = &mut blob.read(0..blob.len);
    Ok((Npy::read(bytes, blob.len)?.dense(bytes, request.goal, request)?, None))
}

impl Npy {
    /// Reads the header of a file of `len` bytes.
    pub fn read(bytes: &mut dyn Read, len: u64) -> Result<Self, Problem> {
        let start: [u8; 8] = array(bytes)?;
        let (field, header) = match start.strip_prefix(MAGIC) {
            Some([1, _]) => (2, usize::from(u16::from_le_bytes(array(bytes)?))),
            Some([2 | 3, _]) => (4, u32::from_le_bytes(array(bytes)?) as usize),
            _ => return Err(Problem::new("not a NumPy array of version 1, 2 or 3")),
        };
        if header > MAX_HEADER {
            return Err(Problem::new(format!(
                "the header is over the limit of {MAX_HEADER} bytes"
            )));
        }
        let mut text = vec![0; header];
        fill(bytes, &mut text)?;
        let text = String::from_utf8_lossy(&text).replace('"', "'");
        let available = len.saturating_sub((start.len() + field + header) as u64);
        Self::parse(&text, available).ok_or_else(|| {
            Problem::new(format!("the NumPy header {} cannot be read", quoted(text.trim())))
        })
    }

    fn parse(text: &str, available: u64) -> Option<Self> {
        let after =
            |key| Some(text.rsplit_once(key)?.1.trim_start().strip_prefix(':')?.trim_start());
        let dtype = match after("'descr'")? {
            fields if fields.starts_with('[') => "record",
            name => name.strip_prefix('\'')?.split_once('\'')?.0,
        };
        let order = after("'fortran_order'")?;
        let fortran_order = order.starts_with("True");
        let sizes =
            after("'shape'")?.strip_prefix('(')?.split_once(')')?.0.split(',').map(str::trim);
        // Python 2 wrote `10L`.
        let sizes = sizes.filter(|size| !size.is_empty()).map(|size| size.trim_end_matches('L'));
        let shape = sizes.map(|size| size.parse().ok()).collect::<Option<_>>()?;
        let npy = Self { dtype: dtype.into(), fortran_order, shape, available };
        (fortran_order || order.starts_with("False")).then_some(npy)
    }

    /// The number of values. Too large a number saturates.
    pub fn count(&self) -> u64 {
        self.shape.iter().fold(1, |count: u64, &size| count.saturating_mul(size))
    }

    pub fn is_pickled(&self) -> bool {
        self.dtype.trim_start_matches(['<', '>', '|', '=']).starts_with('O')
    }

    /// How the values are stored, or what the array holds in place of numbers.
    fn dtype(&self) -> Result<Encoding, String> {
        let code = self.dtype.trim_start_matches(['<', '>', '|', '=']);
        let number = match code {
            "i1" => Number::I8,
            "u1" | "b1" => Number::U8,
            "i2" => Number::I16,
            "u2" => Number::U16,
            "i4" => Number::I32,
            "u4" => Number::U32,
            "i8" => Number::I64,
            "u8" => Number::U64,
            "f2" => Number::F16,
            "f4" | "c8" => Number::F32,
            "f8" | "c16" => Number::F64,
            _ if self.is_pickled() => {
                return Err("holds pickled objects, which are never loaded; save a sparse matrix \
                            with scipy.sparse.save_npz"
                    .into());
            }
            _ => return Err(format!("has the type {}; save it as float64", quoted(&self.dtype))),
        };
        Ok(Encoding {
            number,
            big_endian: self.dtype.starts_with('>'),
            complex: code.starts_with('c'),
        })
    }

    /// How the values are stored, once it is known that the file is of their size.
    pub fn encoding(&self) -> Result<Encoding, Problem> {
        let encoding = self.dtype().map_err(|why| Problem::new(format!("the array {why}")))?;
        let (needed, available) = (encoding.bytes(self.count()), self.available);
        if needed == available.into() {
            return Ok(encoding);
        }
        let what = if needed > available.into() { "is cut short" } else { "is too long" };
        Err(Problem::new(format!(
            "the data {what}, or its header is wrong: the shape {:?} needs {needed} bytes, and \
             there are {available}",
            self.shape
        )))
    }

    /// The rows and columns, or why this is no matrix or vector.
    pub fn as_matrix(&self) -> Result<(u64, u64), String> {
        self.dtype()?;
        match self.shape[..] {
            [] => Ok((1, 1)),
            [rows] => Ok((rows, 1)),
            [rows, columns] => Ok((rows, columns)),
            _ => Err(format!("has {} dimensions, not one or two", self.shape.len())),
        }
    }

    pub fn dense(
        &self,
        bytes: &mut dyn Read,
        goal: Goal,
        request: &Request,
    ) -> Result<AnyEntries, Problem> {
        let (rows, columns) =
            self.as_matrix().map_err(|why| Problem::new(format!("the array {why}")))?;
        let encoding = self.encoding()?;
        let header = Header::of_sizes(rows, columns, None, encoding.field())?;
        let dense = Dense { header, by_rows: !self.fortran_order, goal };
        dense.read(encoding, [(bytes, header.entries)], request)
    }
}
