//! The readers' entry points.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use super::any::{AnyMatrix, AnyVector};
use super::archive::{self, Member};
use super::decode::{Bytes, Content, decode};
use super::entries::{AnyEntries, Wanted};
use super::error::{Error, Problem};
use super::header::Header;
use crate::{Csr, Part};

/// What a matrix file holds.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct MatrixFile {
    /// The matrix, with any symmetry expanded and repeated entries summed. It keeps the zeros that
    /// a coordinate file lists.
    pub matrix: AnyMatrix,
    /// The `NAME_b.mtx` of an archive, or its first column if it has several.
    pub rhs: Option<AnyVector>,
}

/// Reads a Matrix Market file, which may be compressed with gzip or bzip2 and may be a tar archive
/// from the SuiteSparse collection. The path `-` is standard input.
///
/// A large file is parsed on the current rayon pool.
pub fn read_matrix(path: impl AsRef<Path>) -> Result<MatrixFile, Error> {
    read_matrix_part(path, Part::WHOLE)
}

/// As [`read_matrix`], but keeps only one part of the rows, with all their columns. The rest of the
/// file is checked as it streams past, and takes no memory.
pub fn read_matrix_part(path: impl AsRef<Path>, part: Part) -> Result<MatrixFile, Error> {
    let (bytes, name) = open(path.as_ref())?;
    matrix(bytes, &name, part)
}

/// As [`read_matrix`], from any reader. Errors call it `name`.
pub fn read_matrix_from(reader: impl Read, name: &str) -> Result<MatrixFile, Error> {
    matrix(Box::new(reader), name, Part::WHOLE)
}

/// Reads a Matrix Market file of one row or column, a bare column of numbers, or the right-hand
/// side in an archive. Compression and `-` are as in [`read_matrix`].
pub fn read_vector(path: impl AsRef<Path>) -> Result<AnyVector, Error> {
    Ok(read_vector_rows(path, 0..usize::MAX)?.0)
}

/// As [`read_vector`], but keeps only the entries in `rows`. Also gives the whole vector's length.
pub fn read_vector_rows(
    path: impl AsRef<Path>,
    rows: Range<usize>,
) -> Result<(AnyVector, usize), Error> {
    let (bytes, name) = open(path.as_ref())?;
    let wanted = &|all: usize| rows.start.min(rows.end).min(all)..rows.end.min(all);
    match members(bytes, &name, true, wanted)? {
        (_, Some(rhs)) => vector(rhs, right_hand_side, wanted),
        (only, None) => vector(only, AnyEntries::into_vector, wanted),
    }
}

fn matrix(bytes: Bytes, name: &str, part: Part) -> Result<MatrixFile, Error> {
    let wanted = &|rows| part.of(rows);
    let (matrix, rhs) = members(bytes, name, false, wanted)?;
    Ok(MatrixFile {
        matrix: matrix.convert(|entries| match entries.header() {
            Header { rows: 1, columns, .. } if wanted(1).is_empty() => {
                let none = Csr::from_triplets(0, columns as usize, &[]);
                none.map(AnyMatrix::Real).map_err(|error| Problem::new(error.to_string()))
            }
            _ => entries.into_matrix(),
        })?,
        rhs: rhs.map(|rhs| Ok(vector(rhs, right_hand_side, wanted)?.0)).transpose()?,
    })
}

/// The wanted entries, and the length of the whole.
fn vector(
    member: Member,
    convert: fn(AnyEntries) -> Result<AnyVector, Problem>,
    wanted: Wanted,
) -> Result<(AnyVector, usize), Error> {
    member.convert(|entries| {
        let rows = entries.header().rows as usize;
        Ok(match convert(entries)? {
            x if rows != 1 => (x, rows),
            AnyVector::Real(x) => (AnyVector::Real(x[wanted(x.len())].to_vec()), x.len()),
            AnyVector::Complex(x) => (AnyVector::Complex(x[wanted(x.len())].to_vec()), x.len()),
        })
    })
}

fn right_hand_side(entries: AnyEntries) -> Result<AnyVector, Problem> {
    let header = entries.header();
    if header.rows > 1 && header.columns > 1 {
        entries.first_column()
    } else {
        entries.into_vector()
    }
}

fn members(
    bytes: Bytes,
    name: &str,
    allow_bare: bool,
    wanted: Wanted,
) -> Result<(Member, Option<Member>), Error> {
    let members = decode(bytes).and_then(|content| match content {
        Content::Archive(bytes) => archive::read(bytes, name, wanted),
        Content::Text(bytes) => Ok((
            Member { name: name.into(), entries: AnyEntries::read(bytes, allow_bare, wanted) },
            None,
        )),
    });
    members.map_err(|problem| problem.in_file(name))
}

fn open(path: &Path) -> Result<(Bytes<'static>, String), Error> {
    if path == Path::new("-") {
        return Ok((Box::new(io::stdin()), "standard input".into()));
    }
    let name = path.display().to_string();
    match File::open(path) {
        Ok(file) => Ok((Box::new(file), name)),
        Err(error) => Err(Problem::from(error).in_file(name)),
    }
}
