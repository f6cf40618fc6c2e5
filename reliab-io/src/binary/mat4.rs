//! MATLAB's version 4: each variable is five integers, its name, and its values by columns.

use std::io::Read;

use num_complex::Complex;

use super::catalog::{Catalog, Item};
use super::dense::Dense;
use super::numbers::{BATCH, Encoding, Number};
use super::{Blob, sparse};
use crate::entries::AnyEntries;
use crate::error::Problem;
use crate::header::{Header, MAX_DIMENSION, Values};
use crate::list::Triplets;
use crate::load::Found;
use crate::memory;
use crate::request::{Goal, Request};

/// MATLAB's names are far shorter. The bound also keeps other files from passing for this format.
const MAX_NAME: u32 = 256;

const TEXT: u32 = 1;
const SPARSE: u32 = 2;

#[derive(Clone, Copy)]
struct Variable {
    encoding: Encoding,
    /// 0 for a dense array, [`TEXT`] or [`SPARSE`].
    kind: u32,
    rows: u64,
    columns: u64,
    /// Whether imaginary parts follow the real ones.
    complex: bool,
    name_len: u64,
    /// Where its values start.
    start: u64,
}

/// The decimal digits of the first integer are the byte order, 0, the type and the kind.
fn variable(head: [u8; 20], at: u64) -> Option<Variable> {
    let big_endian = matches!(head, [0, 0, 3 | 4, ..]);
    let decode = if big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
    let [code, rows, columns, complex, name_len] =
        bytemuck::cast::<_, [[u8; 4]; 5]>(head).map(decode);
    let code = code.checked_sub(if big_endian { 1000 } else { 0 })?;
    let types = [Number::F64, Number::F32, Number::I32, Number::I16, Number::U16, Number::U8];
    let encoding = Encoding::real(*types.get(code as usize / 10)?, big_endian);
    let is_sound = code % 10 <= SPARSE && complex <= 1 && (1..=MAX_NAME).contains(&name_len);
    let [rows, columns, name_len] = [rows, columns, name_len].map(u64::from);
    let (kind, complex, start) = (code % 10, complex == 1, at + head.len() as u64 + name_len);
    is_sound.then_some(Variable { encoding, kind, rows, columns, complex, name_len, start })
}

pub(crate) fn is_mat4(head: &[u8]) -> bool {
    head.first_chunk().is_some_and(|&head| variable(head, 0).is_some())
}

pub(crate) fn read(blob: &Blob, request: &Request) -> Result<Found, Problem> {
    let (mut catalog, mut at) = (Catalog::new(), 0);
    while at < blob.len {
        let damaged = || Problem::new(format!("no MATLAB variable starts at byte {at}"));
        let it = variable(blob.array(at, "a variable's header")?, at).ok_or_else(damaged)?;
        let mut name = Vec::new();
        blob.read(blob.span(it.start - it.name_len, it.name_len.into(), "a name")?)
            .read_to_end(&mut name)?;
        let name = String::from_utf8_lossy(&name).trim_end_matches('\0').to_owned();
        let size = it.encoding.bytes(it.rows * it.columns) << u8::from(it.complex);
        at = blob.span(it.start, size, "a variable's values")?.end;
        let (rows, columns) = match it.kind {
            TEXT => {
                catalog.pass_over(&name, "is text", request)?;
                continue;
            }
            SPARSE => it.sparse_shape(blob).map_err(|problem| problem.within(&name))?,
            _ => (it.rows, it.columns),
        };
        catalog.push(Item { name, rows, columns, sparse: it.kind == SPARSE, place: it })?;
    }
    catalog.select(request, |item, goal| match item.place {
        it if item.sparse => it.sparse(blob, (item.rows, item.columns), request),
        it => it.dense(blob, goal, request),
    })
}

impl Variable {
    /// `count` numbers from the one with the index `first`.
    fn numbers(&self, blob: &Blob, first: u64, count: u64) -> Result<Vec<f64>, Problem> {
        let start = self.start + self.encoding.bytes(first) as u64;
        self.encoding.value_list(&mut blob.read(start..blob.len), count)
    }

    fn joined(
        &self,
        blob: &Blob,
        [re, im]: [u64; 2],
        count: u64,
    ) -> Result<Vec<Complex<f64>>, Problem> {
        let (re, im) = (self.numbers(blob, re, count)?, self.numbers(blob, im, count)?);
        memory::collect(re.into_iter().zip(im).map(|(re, im)| Complex::new(re, im)))
    }

    fn dense(&self, blob: &Blob, goal: Goal, request: &Request) -> Result<AnyEntries, Problem> {
        let field = if self.complex { Values::Complex } else { Values::Real };
        let header = Header::of_sizes(self.rows, self.columns, None, field)?;
        let (dense, count) = (Dense { header, by_rows: false, goal }, header.entries);
        if self.complex {
            return dense.of(&self.joined(blob, [0, count], count)?, request);
        }
        dense.read(self.encoding, [(blob.read(self.start..blob.len), count)], request)
    }

    /// A sparse matrix is an array of triplets, whose last row holds the shape.
    fn sparse_shape(&self, blob: &Blob) -> Result<(u64, u64), Problem> {
        if self.rows == 0 || !(3..=4).contains(&self.columns) {
            return Err(Problem::new("a sparse matrix must be stored in three or four columns"));
        }
        let size = |column| {
            let size = self.numbers(blob, column * self.rows + self.rows - 1, 1)?[0];
            whole(size, 0, MAX_DIMENSION, "size")
        };
        Ok((size(0)?, size(1)?))
    }

    fn sparse(
        &self,
        blob: &Blob,
        shape: (u64, u64),
        request: &Request,
    ) -> Result<AnyEntries, Problem> {
        let (count, complex) = (self.rows - 1, self.columns == 4);
        let field = if complex { Values::Complex } else { Values::Real };
        let header = Header::of_sizes(shape.0, shape.1, Some(count), field)?;
        let indices = |column, size, what| {
            let (mut indices, start) = (memory::with_capacity(count as usize)?, column * self.rows);
            let bytes = &mut blob.read(self.start + self.encoding.bytes(start) as u64..blob.len);
            let mut batch = memory::zeros::<f64>(BATCH.min(count as usize))?;
            for first in (0..count as usize).step_by(BATCH) {
                let batch = &mut batch[..BATCH.min(count as usize - first)];
                self.encoding.values(bytes, batch)?;
                for &index in &*batch {
                    indices.push(whole(index, 1, size, what)? as u32 - 1);
                }
            }
            Ok::<_, Problem>(indices)
        };
        let (rows, columns) =
            sparse::both(count, || indices(0, shape.0, "row"), || indices(1, shape.1, "column"));
        let (rows, columns) = (rows?, columns?);
        if complex {
            let values = self.joined(blob, [2 * self.rows, 3 * self.rows], count)?;
            sparse::listed(header, Triplets { rows, columns, values }, request)
                .map(AnyEntries::Complex)
        } else {
            let values = self.numbers(blob, 2 * self.rows, count)?;
            sparse::listed(header, Triplets { rows, columns, values }, request)
                .map(AnyEntries::Real)
        }
    }
}

#[inline]
fn whole(number: f64, least: u64, most: u64, what: &str) -> Result<u64, Problem> {
    let rounded = number as u32;
    if f64::from(rounded) == number && (least..=most).contains(&rounded.into()) {
        return Ok(rounded.into());
    }
    Err(Problem::new(format!("the {what} {number:?} is not a whole number from {least} to {most}")))
}
