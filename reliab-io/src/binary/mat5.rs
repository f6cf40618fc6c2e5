//! MATLAB's versions 5 to 7: a header of 128 bytes, and one element for each variable.

use std::io::{BufReader, Read};

use flate2::read::ZlibDecoder;

use super::catalog::{Catalog, Item, PROBLEM};
use super::mat5_element::{
    ARRAY, COMPRESSED, Class, Description, Elements, damaged, name_of, word,
};
use super::{Blob, array, drain};
use crate::allowance::can_inflate;
use crate::decode::Unpacked;
use crate::entries::AnyEntries;
use crate::error::Problem;
use crate::load::Found;
use crate::request::{Goal, Request};

const HEADER: usize = 128;

/// Structs are searched this deep. The SuiteSparse collection needs 2, for `Problem.aux`.
const MAX_DEPTH: usize = 4;

/// Each variable may take an inflater's start-up.
const MAX_VARIABLES: usize = 10_000;

pub(crate) fn is_mat5(head: &[u8]) -> bool {
    matches!(head.get(HEADER - 4..HEADER), Some([0, 1 | 2, b'I', b'M'] | [1 | 2, 0, b'M', b'I']))
        || [b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file"]
            .iter()
            .any(|start| head.starts_with(*start) || !head.is_empty() && start.starts_with(head))
}

/// Takes an array's full name, its description, and its remaining elements.
type Visit<'a> = dyn FnMut(&str, &Description, &mut Elements) -> Result<(), Problem> + 'a;

struct File<'a> {
    blob: &'a Blob,
    big_endian: bool,
    request: &'a Request<'a>,
}

pub(crate) fn read(blob: &Blob, request: &Request) -> Result<Found, Problem> {
    let header: [u8; HEADER] = blob.array(0, "MATLAB's header")?;
    if header.starts_with(b"MATLAB 7.3") || header[HEADER - 4..HEADER - 2].contains(&2) {
        return Err(Problem::new(
            "the file is of MATLAB's version 7.3, which is HDF5; load it in MATLAB and save it \
             again with save('FILE.mat', '-v7')",
        ));
    }
    let file = File { blob, big_endian: header.ends_with(b"MI"), request };
    let (mut catalog, mut loaded) = file.survey()?;
    if let Some(k) = catalog.items.iter().position(|item| item.name.is_empty()) {
        // The data of objects, which MATLAB keeps in an array without a name.
        catalog.items.remove(k);
    }
    catalog.select(request, |item, goal| {
        if let Some(k) = loaded.iter().position(|(name, it, _)| *name == item.name && *it == goal) {
            return Ok(loaded.swap_remove(k).2);
        }
        let mut found = None;
        file.variable(item.place, true, &mut |name, it, elements| {
            if name == item.name && found.is_none() && obstacle(it).is_none() {
                found = Some(elements.load(it, goal, request)?);
            }
            Ok(())
        })?;
        found.ok_or_else(|| Problem::new("the file has changed"))
    })
}

/// Why this is no matrix or vector.
fn obstacle(it: &Description) -> Option<String> {
    match it.class {
        Class::Dense | Class::Sparse if it.shape.len() == 2 => None,
        Class::Dense | Class::Sparse => Some(format!("has {} dimensions, not two", it.shape.len())),
        _ => Some("is not an array of numbers".into()),
    }
}

/// Arrays that were loaded on the way, with their names and what they were read as.
type Loaded = Vec<(&'static str, Goal, AnyEntries)>;

impl File<'_> {
    /// Lists the arrays, each with the place of its variable. A struct must be read to its end for
    /// that, so the fields that will be chosen are loaded on the way.
    fn survey(&self) -> Result<(Catalog<u64>, Loaded), Problem> {
        let (request, options) = (self.request, self.request.options);
        let expected = [
            (Goal::Matrix, options.matrix_name.is_none() && request.goal == Goal::Matrix),
            (Goal::Columns, options.vector_name.is_none() && options.with_rhs),
        ];
        let (mut catalog, mut loaded, mut place) = (Catalog::new(), Loaded::new(), HEADER as u64);
        for _ in 0..MAX_VARIABLES {
            if place >= self.blob.len {
                return Ok((catalog, loaded));
            }
            place = self.variable(place, false, &mut |name, it, elements| {
                if let Some(why) = obstacle(it) {
                    return catalog.pass_over(name, &why, request);
                }
                for (field, (goal, is_expected)) in PROBLEM.into_iter().zip(expected) {
                    if is_expected && name == field && loaded.iter().all(|it| it.0 != field) {
                        let entries = elements.load(it, goal, request);
                        loaded.push((field, goal, entries.map_err(|it| it.within(name))?));
                    }
                }
                let (rows, columns, sparse) = (it.shape[0], it.shape[1], it.class == Class::Sparse);
                catalog.push(Item { name: name.into(), rows, columns, sparse, place })
            })?;
        }
        Err(Problem::new(format!("the file holds over {MAX_VARIABLES} variables")))
    }

    /// Visits the variable at `place`, or its fields, and gives the place of the next. Unless it is
    /// a struct or is wanted `whole`, only its start is read.
    fn variable(&self, place: u64, whole: bool, visit: &mut Visit) -> Result<u64, Problem> {
        let tag = |tag: [u8; 8]| {
            bytemuck::cast::<_, [[u8; 4]; 2]>(tag).map(|it| word(it, self.big_endian))
        };
        let [mut code, mut len] = tag(self.blob.array(place, "a variable's tag")?);
        let span = self.blob.span(place + 8, len.into(), "a variable")?;
        let mut bytes: Box<dyn Read> = Box::new(self.blob.read(span.clone()));
        if code == COMPRESSED {
            bytes = Box::new(Unpacked("zlib", ZlibDecoder::new(bytes)));
            [code, len] = tag(array(&mut bytes)?);
            if !can_inflate(span.end - span.start, len.into()) {
                return Err(damaged(&format!(
                    "the variable at byte {place} cannot hold {len} bytes"
                )));
            }
        }
        if code != ARRAY {
            return Err(Problem::new(format!("no MATLAB variable starts at byte {place}")));
        }
        let mut bytes = BufReader::new(bytes);
        let mut elements = Elements::new(&mut bytes, len.into(), self.big_endian);
        let it = elements.describe()?;
        let whole = whole || it.class == Class::Struct || it.name.contains('.');
        if whole {
            self.request.allowance.spend(len.into())?;
        }
        walk(&it.name, &it, &mut elements, 0, visit)?;
        if whole {
            // The checksum comes right after the declared bytes.
            drain(bytes.take(u64::from(len) + 1))?;
        }
        Ok(span.end)
    }
}

fn walk(
    name: &str,
    it: &Description,
    elements: &mut Elements,
    depth: usize,
    visit: &mut Visit,
) -> Result<(), Problem> {
    if it.class != Class::Struct || it.shape != [1, 1] || depth == MAX_DEPTH {
        return visit(name, it, elements);
    }
    let width = elements.integers()?.first().map_or(1, |&width| width.max(1) as usize);
    let (fields, big_endian) = (elements.text()?, elements.big_endian);
    if fields.is_empty() {
        return visit(name, it, elements);
    }
    for field in fields.chunks(width) {
        let name = format!("{name}.{}", name_of(field));
        elements.next(|data| {
            if data.code != ARRAY || data.len == 0 {
                return visit(
                    &name,
                    &Description::default(),
                    &mut Elements::new(data.bytes, 0, big_endian),
                );
            }
            let inner = &mut Elements::new(data.bytes, data.len, big_endian);
            walk(&name, &inner.describe()?, inner, depth + 1, visit)
        })?;
    }
    Ok(())
}
