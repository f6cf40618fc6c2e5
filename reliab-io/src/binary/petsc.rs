//! PETSc's binary files: big-endian objects, one after the other.
//!
//! A `Mat` is its class, rows, columns and entries, the length of each row, the column indices and
//! the values. A `Vec` is its class, its length and its values. Nothing names the type of the
//! values. Their width is the one with which an object ends where the next starts, or the file ends.

use std::ops::Range;

use super::catalog::{Catalog, Item};
use super::dense::Dense;
use super::numbers::{Encoding, Number};
use super::{Blob, petsc_scalar, sparse};
use crate::entries::AnyEntries;
use crate::error::{Choice, Problem};
use crate::header::{Header, Values};
use crate::load::Found;
use crate::memory;
use crate::note::Note;
use crate::reader::Precision;
use crate::request::{Goal, Request};

pub(crate) const VEC: i64 = 1_211_214;
pub(crate) const MAT: i64 = 1_211_216;
const INDEX_SET: i64 = 1_211_218;

/// The numbers of all classes, most of which hold no matrix or vector.
const CLASSES: Range<i64> = 1_211_211..1_211_300;

/// In place of the number of entries, it marks a dense matrix that is stored row by row.
const DENSE: i64 = -1;

/// The bytes that a value can take.
const WIDTHS: [u64; 4] = [4, 8, 16, 32];

pub(crate) fn is_petsc(head: &[u8]) -> bool {
    let class = head.strip_prefix(&[0; 4]).unwrap_or(head).first_chunk();
    class.is_some_and(|&class| [VEC, MAT, INDEX_SET].contains(&i32::from_be_bytes(class).into()))
}

struct Object {
    is_vec: bool,
    header: Header,
    /// The lengths of the rows and the column indices, if it is sparse.
    pattern: Option<[Range<u64>; 2]>,
    /// The bytes of one value.
    width: u64,
    values: Range<u64>,
}

struct File<'a> {
    blob: &'a Blob,
    integer: Encoding,
    precision: Option<Precision>,
}

pub(crate) fn read(blob: &Blob, request: &Request) -> Result<Found, Problem> {
    let wide = blob.array(0, "the class")? == [0; 4];
    let integer = Encoding::real(if wide { Number::I64 } else { Number::I32 }, true);
    let file = File { blob, integer, precision: request.options.precision };
    let catalog = file.survey()?;
    let items = &catalog.items;
    // All objects of one width are judged together.
    let scalar = |object: &Object| {
        let alike = items.iter().map(|item| &item.place).filter(|it| it.width == object.width);
        let spans = alike.map(|it| it.values.clone());
        let scalar = petsc_scalar::identify(blob, spans, object.width, file.precision)?;
        let kind = match (scalar.number, scalar.complex) {
            (Number::F32, true) => "complex singles",
            (Number::F128, _) => "quads, and rounded to doubles",
            _ => return Ok(scalar),
        };
        request.note(Note::new(format!("the values are taken as {kind}")));
        Ok::<_, Problem>(scalar)
    };
    let kind = |item: &Item<Object>| (item.place.is_vec, item.rows, item.place.width);
    let is_alike = |item| kind(item) == kind(&items[0]) && item.place.is_vec;
    if items.len() > 1 && request.options.vector_name.is_none() && items.iter().all(is_alike) {
        let scalar = scalar(&items[0].place)?;
        let header = Header::of_sizes(items[0].rows, items.len() as u64, None, scalar.field())?;
        let columns = items.iter().map(|item| (blob.read(item.place.values.clone()), item.rows));
        let goal = if request.goal == Goal::Any { Goal::Columns } else { request.goal };
        return Ok((Dense { header, by_rows: false, goal }.read(scalar, columns, request)?, None));
    }
    let follows = |matrix: &Item<Object>| {
        let later = items.iter().filter(|it| it.place.values.start > matrix.place.values.start);
        let mut vectors = later.filter(|it| it.place.is_vec && it.rows == matrix.rows);
        let first = vectors.next();
        if let more @ 1.. = vectors.count() {
            let text = format!("of {} vectors after the matrix only the first is taken", more + 1);
            request.note(Note::warning(text));
        }
        Ok(first)
    };
    let load =
        |item: &Item<Object>, goal| file.load(&item.place, scalar(&item.place)?, goal, request);
    catalog.select_with(request, follows, load)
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
        let mut width = match self.precision {
            Some(Precision::Single) => 4,
            Some(Precision::Quad) => 16,
            _ => 8,
        };
        let (mut catalog, at) = (Catalog::new(), &mut 0);
        for number in 1_u64.. {
            match self.class(at)? {
                Some(class @ (MAT | VEC)) => {
                    let place = self.object(at, class == VEC, width)?;
                    let (rows, columns) = (place.header.rows.into(), place.header.columns.into());
                    let (name, sparse) = (number.to_string(), !place.is_vec);
                    width = place.width;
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
                "no PETSc object starts at byte {start}: the file is damaged or cut short"
            ))),
            class => Ok(class),
        }
    }

    /// Takes `count` values, which need not be as wide as the `previous` object's: MATLAB's
    /// writer mixes the types. A narrower one at the end of the file may as well be a cut, though.
    fn values(
        &self,
        at: &mut u64,
        count: u64,
        previous: u64,
    ) -> Result<(u64, Range<u64>), Problem> {
        let span = |width| self.blob.span(*at, u128::from(count) * u128::from(width), "the values");
        // A wider value may end on the object after the next, so the narrowest that fits is right.
        let fits = |&width: &u64| {
            let next = span(width).and_then(|mut span| self.class(&mut span.end));
            next.is_ok_and(|next| count > 0 && (next.is_some() || width >= previous))
        };
        // If none fits, what is wrong shows here, or where the next object should start.
        let width = WIDTHS.into_iter().find(fits).unwrap_or(previous);
        let could_be_single = self.precision.is_none() && *at + 4 * count == self.blob.len;
        let values = span(width).map_err(|problem| match could_be_single {
            true => Problem::new("the file is cut short, or its values are singles")
                .settled_by(Choice::Precision),
            false => problem,
        })?;
        *at = values.end;
        Ok((width, values))
    }

    fn object(&self, at: &mut u64, is_vec: bool, previous: u64) -> Result<Object, Problem> {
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
        let (width, values) = self.values(at, header.entries, previous)?;
        Ok(Object { is_vec, header, pattern, width, values })
    }

    fn load(
        &self,
        object: &Object,
        scalar: Encoding,
        goal: Goal,
        request: &Request,
    ) -> Result<AnyEntries, Problem> {
        let header = Header { values: scalar.field(), ..object.header };
        let mut values = self.blob.read(object.values.clone());
        let Some([lengths, indices]) = object.pattern.clone() else {
            let dense = Dense { header, by_rows: true, goal };
            return dense.read(scalar, [(values, header.entries)], request);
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
        sparse::by_rows(header, offsets, indices, (scalar, &mut values), request)
    }
}
