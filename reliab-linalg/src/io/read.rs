//! The readers' entry points.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::any::{AnyMatrix, AnyVector};
use super::archive::{self, Member};
use super::decode::{Bytes, Content, decode};
use super::entries::AnyEntries;
use super::error::{Error, Problem};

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
    let (bytes, name) = open(path.as_ref())?;
    matrix(bytes, &name)
}

/// As [`read_matrix`], from any reader. Errors call it `name`.
pub fn read_matrix_from(reader: impl Read, name: &str) -> Result<MatrixFile, Error> {
    matrix(Box::new(reader), name)
}

/// Reads a Matrix Market file of one row or column, a bare column of numbers, or the right-hand
/// side in an archive. Compression and `-` are as in [`read_matrix`].
pub fn read_vector(path: impl AsRef<Path>) -> Result<AnyVector, Error> {
    let (bytes, name) = open(path.as_ref())?;
    match members(bytes, &name, true)? {
        (_, Some(rhs)) => rhs.convert(right_hand_side),
        (only, None) => only.convert(AnyEntries::into_vector),
    }
}

fn matrix(bytes: Bytes, name: &str) -> Result<MatrixFile, Error> {
    let (matrix, rhs) = members(bytes, name, false)?;
    Ok(MatrixFile {
        matrix: matrix.convert(AnyEntries::into_matrix)?,
        rhs: rhs.map(|rhs| rhs.convert(right_hand_side)).transpose()?,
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

fn members(bytes: Bytes, name: &str, allow_bare: bool) -> Result<(Member, Option<Member>), Error> {
    let members = decode(bytes).and_then(|content| match content {
        Content::Archive(bytes) => archive::read(bytes, name),
        Content::Text(bytes) => Ok((
            Member {
                name: name.into(),
                entries: AnyEntries::read(bytes, allow_bare),
            },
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
