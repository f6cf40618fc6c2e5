//! The elements of MATLAB's versions 5 to 7: a type and a size, and then data padded to 8 bytes.

use std::io::{Read, Take};

use num_complex::Complex;

use super::dense::Dense;
use super::numbers::{Encoding, Number};
use super::{array, drain, sparse};
use crate::entries::AnyEntries;
use crate::error::Problem;
use crate::header::{Header, Values};
use crate::list::Triplets;
use crate::memory;
use crate::request::{Goal, Request};

pub(super) const ARRAY: u32 = 14;
pub(super) const COMPRESSED: u32 = 15;

/// The most bytes in a name, in the dimensions, or in all the names of a struct's fields.
const MAX_DESCRIPTION: u64 = 1 << 20;

/// The bytes of a name that count.
const MAX_NAME: usize = 128;

/// Elements that follow each other inside an array.
pub(super) struct Elements<'a> {
    bytes: Take<&'a mut dyn Read>,
    pub big_endian: bool,
}

/// The data of one element.
pub(super) struct Data<'a> {
    pub code: u32,
    pub len: u64,
    pub bytes: &'a mut dyn Read,
    big_endian: bool,
}

/// What an array's first elements say.
#[derive(Default)]
pub(super) struct Description {
    pub class: Class,
    pub name: String,
    pub shape: Vec<u64>,
    complex: bool,
    logical: bool,
    /// The entries that a sparse matrix has room for.
    room: u64,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Class {
    Struct,
    Sparse,
    Dense,
    #[default]
    Other,
}

pub(super) fn word(bytes: [u8; 4], big_endian: bool) -> u32 {
    if big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
}

/// A name up to its padding. The names in a struct repeat its own, so their length is bounded.
pub(super) fn name_of(bytes: &[u8]) -> String {
    let mut words = bytes[..bytes.len().min(MAX_NAME)].split(|&byte| byte == 0);
    String::from_utf8_lossy(words.next().unwrap_or_default()).into_owned()
}

pub(super) fn damaged(what: &str) -> Problem {
    Problem::new(format!("the MATLAB data is damaged: {what}"))
}

impl<'a> Elements<'a> {
    pub fn new(bytes: &'a mut dyn Read, len: u64, big_endian: bool) -> Self {
        Self { bytes: bytes.take(len), big_endian }
    }

    /// Lends the next element's data to `read`, and moves past whatever it leaves.
    pub fn next<R>(&mut self, read: impl FnOnce(Data) -> Result<R, Problem>) -> Result<R, Problem> {
        let big_endian = self.big_endian;
        let first = word(array(&mut self.bytes)?, big_endian);
        // An element of at most 4 bytes may share its first word with its size.
        let (code, len, padded) = match first >> 16 {
            0 => {
                let len = u64::from(word(array(&mut self.bytes)?, big_endian));
                (first, len, len.next_multiple_of(8))
            }
            len => (first & 0xffff, len.into(), 4),
        };
        if len > padded.min(self.bytes.limit()) {
            return Err(damaged("an element is larger than its array"));
        }
        let mut rest = self.bytes.by_ref().take(padded);
        let result = read(Data { code, len, bytes: &mut rest.by_ref().take(len), big_endian })?;
        if rest.limit() > 0 {
            drain(rest)?;
        }
        Ok(result)
    }

    pub fn integers(&mut self) -> Result<Vec<i64>, Problem> {
        self.next(|data| {
            let (encoding, count) = data.short()?.numbers()?;
            encoding.integer_list(data.bytes, count, "size")
        })
    }

    pub fn text(&mut self) -> Result<Vec<u8>, Problem> {
        self.next(|data| {
            let mut text = vec![0; data.short()?.len as usize];
            super::fill(data.bytes, &mut text).map(|()| text)
        })
    }

    pub fn describe(&mut self) -> Result<Description, Problem> {
        let [flags, room] = self.integers()?[..] else {
            return Err(damaged("an array lacks its class"));
        };
        let class = match flags & 0xff {
            2 => Class::Struct,
            5 => Class::Sparse,
            6..=15 => Class::Dense,
            _ => Class::Other,
        };
        // An object of a `classdef` class has no dimensions.
        let shape = if flags & 0xff == 17 { Vec::new() } else { self.integers()? };
        let shape = shape.into_iter().map(u64::try_from).collect::<Result<_, _>>();
        let shape = shape.map_err(|_| damaged("a size is negative"))?;
        let name = name_of(&self.text()?);
        let (complex, logical) = (flags & 0x800 != 0, flags & 0x200 != 0);
        Ok(Description { class, name, shape, complex, logical, room: room as u64 })
    }

    /// Reads the rest of a dense or a sparse array of two dimensions.
    pub fn load(
        &mut self,
        it: &Description,
        goal: Goal,
        request: &Request,
    ) -> Result<AnyEntries, Problem> {
        let [rows, columns] = it.shape[..] else { return Err(damaged("an array has changed")) };
        let field = if it.complex { Values::Complex } else { Values::Real };
        if it.class == Class::Sparse {
            return self.sparse(
                it,
                Header::of_sizes(rows, columns, Some(it.room), field)?,
                request,
            );
        }
        let header = Header::of_sizes(rows, columns, None, field)?;
        let (dense, count) = (Dense { header, by_rows: false, goal }, header.entries);
        if it.complex {
            return dense.of(&self.complex_values(count)?, request);
        }
        self.next(|data| dense.read(data.holding(count)?, [(data.bytes, count)], request))
    }

    fn sparse(
        &mut self,
        it: &Description,
        header: Header,
        request: &Request,
    ) -> Result<AnyEntries, Problem> {
        let mut rows = self.next(|data| {
            let (encoding, count) = data.numbers()?;
            // The indices past the last entry are whatever was in memory.
            encoding.unchecked_indices(data.bytes, count)
        })?;
        let offsets = self.next(|data| {
            let encoding = data.holding(u64::from(header.columns) + 1)?;
            encoding.offsets(data.bytes, header.columns, rows.len() as u64)
        })?;
        let count = offsets[header.columns as usize] as u64;
        rows.truncate(count as usize);
        if rows.iter().max().is_some_and(|&row| row >= header.rows) {
            return Err(Problem::new(format!("a row index is outside the {} rows", header.rows)));
        }
        let header = Header { entries: count, ..header };
        if it.complex {
            let (columns, values) = (sparse::expand(&offsets)?, self.complex_values(count)?);
            return sparse::listed(header, Triplets { rows, columns, values }, request)
                .map(AnyEntries::Complex);
        }
        self.next(|mut data| {
            // MATLAB stores logical entries as bytes, and may still call them doubles.
            if it.logical && data.len < 8 * count {
                data.code = 2;
            }
            let values = (data.holding(count)?, data.bytes);
            sparse::by_columns(header, &offsets, rows, values, request).map(AnyEntries::Real)
        })
    }

    fn complex_values(&mut self, count: u64) -> Result<Vec<Complex<f64>>, Problem> {
        let (re, im) =
            (self.next(|data| data.values(count))?, self.next(|data| data.values(count))?);
        memory::collect(re.into_iter().zip(im).map(|(re, im)| Complex::new(re, im)))
    }
}

impl Data<'_> {
    fn short(&self) -> Result<&Self, Problem> {
        if self.len > MAX_DESCRIPTION {
            Err(damaged("a name or a shape is too long"))
        } else {
            Ok(self)
        }
    }

    /// How the numbers are stored, and how many there are.
    fn numbers(&self) -> Result<(Encoding, u64), Problem> {
        let number = match self.code {
            1 => Number::I8,
            2 => Number::U8,
            3 => Number::I16,
            4 => Number::U16,
            5 => Number::I32,
            6 => Number::U32,
            7 => Number::F32,
            9 => Number::F64,
            12 => Number::I64,
            13 => Number::U64,
            code => return Err(damaged(&format!("an element of type {code} stands for numbers"))),
        };
        let encoding = Encoding::real(number, self.big_endian);
        Ok((encoding, self.len / encoding.bytes(1) as u64))
    }

    fn holding(&self, count: u64) -> Result<Encoding, Problem> {
        match self.numbers()? {
            (encoding, found) if found >= count => Ok(encoding),
            (_, found) => Err(damaged(&format!("{found} numbers stand where {count} are needed"))),
        }
    }

    fn values(self, count: u64) -> Result<Vec<f64>, Problem> {
        self.holding(count)?.value_list(self.bytes, count)
    }
}
