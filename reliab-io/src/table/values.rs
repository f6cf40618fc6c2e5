//! The values of a table: which cells make up each, and those that have been read.

use std::ops::Range;

use num_complex::Complex;
use reliab_linalg::Scalar;

use super::layout::Table;
use super::names::{is_angle, is_magnitude, is_real_part};
use super::notation::Notation;
use crate::body::bad_diagonal;
use crate::entries::{AnyEntries, Entries};
use crate::error::{Problem, quoted};
use crate::header::{Header, Values};
use crate::list::Triplets;
use crate::memory;
use crate::note::Note;
use crate::request::Request;

/// The column of a value, and that of its imaginary part if it has one of its own.
#[derive(Clone, Copy)]
pub(super) struct Field {
    pub re: usize,
    pub im: Option<usize>,
}

impl Field {
    /// The values in these columns. One that is named as an imaginary part joins the first that is
    /// named as a real part, or else the one before it.
    pub fn all(table: &Table, columns: &[usize], request: &Request) -> Result<Vec<Self>, Problem> {
        let is = |j, test| table.names.such(j, test).is_some();
        let named = |test| columns.iter().copied().find(|&j| is(j, test));
        if let Some((_, angle)) = named(is_magnitude).zip(named(is_angle)).filter(|(a, b)| a != b) {
            return Err(Problem::new(format!(
                "{} looks like the angle of a complex number; give the parts `re` and `im`, or \
                 name the columns otherwise",
                table.names.describe(angle)
            )));
        }
        let (imaginary, real): (Vec<_>, Vec<_>) =
            columns.iter().partition(|&&j| table.names.is_imaginary(j) && columns.len() > 1);
        let mut fields = Vec::from_iter(real.into_iter().map(|re| Self { re, im: None }));
        for im in imaginary {
            let free = |test: &dyn Fn(usize) -> bool| {
                fields.iter().position(|field| field.im.is_none() && test(field.re))
            };
            let name = table.names.describe(im);
            let Some(k) = free(&|re| is(re, is_real_part)).or(free(&|re| re + 1 == im)) else {
                return Err(Problem::new(format!("{name} is an imaginary part with no real one")));
            };
            fields[k].im = Some(im);
            let re = table.names.describe(fields[k].re);
            request.note(Note::new(format!("{name} is the imaginary part of {re}")));
        }
        Ok(fields)
    }

    /// The value on a line, and whether it is a complex one.
    pub fn read(
        self,
        notation: &mut Notation,
        cells: &[&str],
        line: u64,
    ) -> Result<(Complex<f64>, bool), Problem> {
        match (notation.number(cells[self.re], line)?, self.im) {
            (value, None) => Ok(value),
            ((value, false), Some(im)) => {
                Ok((Complex::new(value.re, notation.real(cells[im], line)?), true))
            }
            _ => {
                let cause = format!("the real part {} is complex", quoted(cells[self.re]));
                Err(Problem::at(line, cause))
            }
        }
    }
}

/// The cells that may be wanted, by their place in the text.
#[derive(Default)]
pub(super) struct Cells {
    pub real: Triplets<f64>,
    /// Their imaginary parts, up to the last that is not +0.
    imaginary: Vec<f64>,
    pub complex: bool,
}

impl Cells {
    pub fn push(&mut self, row: u32, column: u32, value: Complex<f64>) -> Result<(), Problem> {
        if value.im.to_bits() != 0 {
            let more = self.real.values.len() + 1 - self.imaginary.len();
            memory::reserve(&mut self.imaginary, more)?;
            self.imaginary.resize(self.real.values.len(), 0.0);
            self.imaginary.push(value.im);
        }
        if self.real.is_full() {
            self.real.reserve(1)?;
        }
        self.real.push(row, column, value.re);
        Ok(())
    }

    pub fn remove_first(&mut self) {
        self.real.rows.remove(0);
        self.real.columns.remove(0);
        self.real.values.remove(0);
        self.imaginary.drain(..self.imaginary.len().min(1));
    }

    /// The `rows` of the array of this shape that starts `top` lines down.
    pub fn into_entries(
        self,
        top: u32,
        (height, width): (u32, u32),
        rows: Range<u32>,
    ) -> Result<AnyEntries, Problem> {
        let header = Header::dense(height, width, Values::Real);
        let place = |i: u32, j| i.checked_sub(top).filter(|i| rows.contains(i)).zip(Some(j));
        self.placed(header, rows.clone(), place)
    }

    /// The cells to which `place` gives a place in the matrix that `header` describes.
    pub fn placed(
        self,
        header: Header,
        rows: Range<u32>,
        place: impl Fn(u32, u32) -> Option<(u32, u32)>,
    ) -> Result<AnyEntries, Problem> {
        let Self { mut real, imaginary, complex } = self;
        if !complex {
            check_diagonal(&real, header)?;
            real.rearrange(place);
            return Ok(AnyEntries::Real(Entries::listed(header, rows, real)));
        }
        let part = |(k, &re)| Complex::new(re, imaginary.get(k).copied().unwrap_or_default());
        let values = memory::collect(real.values.iter().enumerate().map(part))?;
        let mut cells = Triplets { rows: real.rows, columns: real.columns, values };
        check_diagonal(&cells, header)?;
        cells.rearrange(place);
        let header = Header { values: Values::Complex, ..header };
        Ok(AnyEntries::Complex(Entries::listed(header, rows, cells)))
    }
}

fn check_diagonal<T: Scalar>(cells: &Triplets<T>, header: Header) -> Result<(), Problem> {
    bad_diagonal(cells, header.symmetry).map_or(Ok(()), |(_, cause)| Err(Problem::new(cause)))
}
