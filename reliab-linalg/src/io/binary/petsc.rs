//! PETSc's binary files: big-endian objects, one after the other.
//!
//! A `Mat` is its class, rows, columns and entries, the length of each row, the column indices and
//! the values. A `Vec` is its class, its length and its values. Nothing names the type of the
//! values, so it is the one with which an object ends where the next starts, or the file ends.

use std::ops::Range;

use super::catalog::{Catalog, Item};
use super::dense::Dense;
use super::numbers::{Encoding, Number};
use super::{Blob, sparse};
use crate::io::entries::AnyEntries;
use crate::io::error::Problem;
use crate::io::header::{Header, Values};
use crate::io::load::Found;
use crate::io::memory;
use crate::io::request::{Goal, Request};

pub(in crate::io) const VEC: i64 = 1_211_214;
pub(in crate::io) const MAT: i64 = 1_211_216;
const INDEX_SET: i64 = 1_211_218;

/// The numbers of all classes, most of which hold no matrix or vector.
const CLASSES: Range<i64> = 1_211_211..1_211_300;

/// In place of the number of entries, it marks a dense matrix that is stored row by row.
const DENSE: i64 = -1;

const DOUBLE: Encoding = Encoding { number: Number::F64, big_endian: true, complex: false };

pub(in crate::io) fn is_petsc(head: &[u8]) -> bool {
    let class = head.strip_prefix(&[0; 4]).unwrap_or(head).first_chunk();
    class.is_some_and(|&class| [VEC, MAT, INDEX_SET].contains(&i32::from_be_bytes(class).into()))
}

struct Object {
    is_vec: bool,
    header: Header,
    /// The lengths of the rows and the column indices, if it is sparse.
    pattern: Option<[Range<u64>; 2]>,
    scalar: Encoding,
    values: Range<u64>,
}

struct File<'a> {
    blob: &'a Blob,
    integer: Encoding,
}

pub(in crate::io) fn read(blob: &Blob, request: &Request) -> Result<Found, Problem> {
    let wide = blob.array(0, "the class")? == [0; 4];
    let file =
        File { blob, integer: Encoding::real(if wide { Number::I64 } else { Number::I32 }, true) };
    let catalog = file.survey()?;
    let items = &catalog.items;
    let kind = |item: &Item<Object>| (item.place.is_vec, item.rows, item.place.scalar);
    let is_alike = |item| kind(item) == kind(&items[0]) && item.place.is_vec;
    if items.len() > 1 && request.options.vector_name.is_none() && items.iter().all(is_alike) {
        let scalar = items[0].place.scalar;
        let header = Header::of_sizes(items[0].rows, items.len() as u64, None, scalar.field())?;
        let columns = items.iter().map(|item| (blob.read(item.place.values.clone()), item.rows));
        let goal = if request.goal == Goal::Any { Goal::Columns } else { request.goal };
        return Ok((Dense { header, by_rows: false, goal }.read(scalar, columns, request)?, None));
    }
    let follows = |matrix: &Item<Object>| {
        let mut later = items.iter().filter(|it| it.place.values.start > matrix.place.values.start);
        Vec::from_iter(later.find(|item| item.place.is_vec && item.rows == matrix.rows))
    };
    catalog.select_with(request, follows, |item, goal| file.load(&item.place, goal, request))
}

impl File<'_> {
    /// Takes the next `count` numbers, and moves `at` past them.
    fn take(
        &self,
        at: &mut u64,
        encoding: Encoding,
        count: u64,
        what: &str,
    ) -> Result<Range<u64>, Problem> {
        self.blob.span(*at, encoding.bytes(count), what).inspect(|span| *at = span.end)
    }

    fn next(&self, at: &mut u64, what: &str) -> Result<i64, Problem> {
        let span = self.take(at, self.integer, 1, what)?;
        Ok(self.integer.integer_list(&mut self.blob.read(span), 1, what)?[0])
    }

    fn size(&self, at: &mut u64, what: &str) -> Result<u64, Problem> {
        let size = self.next(at, what)?;
        size.try_into().map_err(|_| Problem::new(format!("{what} is negative: {size}")))
    }

    /// Lists the objects by their number from 1.
    fn survey(&self) -> Result<Catalog<Object>, Problem> {
        let (mut catalog, at, mut scalar) = (Catalog::new(), &mut 0, DOUBLE);
        for number in 1_u64.. {
            match self.class(at)? {
                Some(class @ (MAT | VEC)) => {
                    let place = self.object(at, class == VEC, scalar)?;
                    let (rows, columns) = (place.header.rows.into(), place.header.columns.into());
                    let (name, sparse) = (number.to_string(), !place.is_vec);
                    scalar = place.scalar;
                    catalog.push(Item { name, rows, columns, sparse, place })?;
                }
                Some(INDEX_SET) => {
                    catalog.count()?;
                    let count = self.size(at, "the length of an index set")?;
                    self.take(at, self.integer, count, "an index set")?;
                }
                _ => break,
            }
        }
        Ok(catalog)
    }

    /// The class of the next object, or `None` at the end of the file.
    fn class(&self, at: &mut u64) -> Result<Option<i64>, Problem> {
        let start = *at;
        match (start < self.blob.len).then(|| self.next(at, "an object's class")).transpose()? {
            Some(class) if !CLASSES.contains(&class) => Err(Problem::new(format!(
                "no PETSc object starts at byte {start}: the file is damaged or cut short, or its \
                 values are not real or complex doubles"
            ))),
            class => Ok(class),
        }
    }

    /// Takes `count` values, which are most likely of the type of the `previous` object's. MATLAB's
    /// writer mixes the types. A narrower one at the end of the file may as well be a cut, though.
    fn values(
        &self,
        at: &mut u64,
        count: u64,
        previous: Encoding,
    ) -> Result<(Encoding, Range<u64>), Problem> {
        let guess = |scalar: Encoding| {
            let span = self.take(&mut at.clone(), scalar, count, "the values")?;
            let next = self.class(&mut span.end.clone())?;
            Ok::<_, Problem>(
                (next.is_some() || scalar.bytes(1) >= previous.bytes(1)).then_some((scalar, span)),
            )
        };
        let others = [
            DOUBLE,
            Encoding { complex: true, ..DOUBLE },
            Encoding { number: Number::F32, ..DOUBLE },
        ];
        let mut all = [previous].into_iter().chain(others);
        match all.find_map(|scalar| guess(scalar).ok().flatten()) {
            Some((scalar, span)) => {
                *at = span.end;
                Ok((scalar, span))
            }
            // What is wrong shows here, or where the next object should start.
            None => Ok((previous, self.take(at, previous, count, "the values")?)),
        }
    }

    fn object(&self, at: &mut u64, is_vec: bool, previous: Encoding) -> Result<Object, Problem> {
        let rows = self.size(at, "the number of rows")?;
        let columns = if is_vec { 1 } else { self.size(at, "the number of columns")? };
        let is_dense = is_vec || self.next(&mut at.clone(), "the number of entries")? == DENSE;
        let entries = (!is_dense).then(|| self.size(at, "the number of entries")).transpose()?;
        let header = Header::of_sizes(rows, columns, entries, Values::Real)?;
        let mut integers = |count, what| self.take(at, self.integer, count, what);
        let pattern = match entries {
            Some(count) => Some([integers(rows, "the rows")?, integers(count, "the indices")?]),
            None => integers((!is_vec).into(), "the mark of a dense matrix").map(|_| None)?,
        };
        let (scalar, values) = self.values(at, header.entries, previous)?;
        let header = Header { values: scalar.field(), ..header };
        Ok(Object { is_vec, header, pattern, scalar, values })
    }

    fn load(&self, object: &Object, goal: Goal, request: &Request) -> Result<AnyEntries, Problem> {
        let (header, mut values) = (object.header, self.blob.read(object.values.clone()));
        let Some([lengths, indices]) = object.pattern.clone() else {
            let dense = Dense { header, by_rows: true, goal };
            return dense.read(object.scalar, [(values, header.entries)], request);
        };
        header.check_filled(request.options.most_empty_rows)?;
        let (mut offsets, mut total) = (memory::with_capacity(header.rows as usize + 1)?, 0_u64);
        offsets.push(0);
        self.integer.integers(
            &mut self.blob.read(lengths),
            header.rows.into(),
            "length",
            |batch| {
                offsets.extend(batch.iter().map(|&length| {
                    total = total.saturating_add(length as u64);
                    total as usize
                }));
                Ok(())
            },
        )?;
        if total != header.entries {
            let cause = format!("the lengths of the rows do not add up to {}", header.entries);
            return Err(Problem::new(cause));
        }
        let indices = (self.integer, &mut self.blob.read(indices) as _);
        sparse::by_rows(header, offsets, indices, (object.scalar, &mut values), request)
    }
}
