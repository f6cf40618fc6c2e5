//! Reading without options.

use std::io::Read;
use std::ops::Range;
use std::path::Path;

use reliab_linalg::Part;

use super::any::{AnyMatrix, AnyVector};
use super::error::Error;
use super::load;
use super::note::Note;
use super::reader::{Reader, System};
use super::request::{Goal, Request};
use super::source::Source;

/// What a matrix file holds.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct MatrixFile {
    /// The matrix, with any symmetry expanded and repeated entries summed. It keeps the zeros that
    /// a coordinate file lists.
    pub matrix: AnyMatrix,
    /// The right-hand side that comes with it, or the first if there are several.
    pub rhs: Option<AnyVector>,
    /// What was passed over, and how the rest was taken.
    pub notes: Vec<Note>,
}

fn unchecked(System { matrix, rhs, notes }: System) -> MatrixFile {
    MatrixFile { matrix: matrix.data, rhs: rhs.map(|rhs| rhs.data), notes }
}

/// Reads a matrix in any format that is known, which may be compressed with gzip or bzip2. The path
/// `-` is standard input. [`Reader`] has options.
///
/// A large file is parsed on the current rayon pool.
pub fn read_matrix(path: impl AsRef<Path>) -> Result<MatrixFile, Error> {
    read_matrix_part(path, Part::WHOLE)
}

/// As [`read_matrix`], but keeps only one part of the rows, with all their columns. The rest of a
/// Matrix Market file is checked as it streams past, and takes no memory.
pub fn read_matrix_part(path: impl AsRef<Path>, part: Part) -> Result<MatrixFile, Error> {
    Reader::new().part(part).matrix(&mut Source::open(path)?).map(unchecked)
}

/// As [`read_matrix`], from any reader. Errors call it `name`.
pub fn read_matrix_from(reader: impl Read, name: &str) -> Result<MatrixFile, Error> {
    let attempt = load::system(Box::new(reader), name, &Request::new(&Reader::new(), Goal::Matrix));
    Ok(unchecked(attempt?.data))
}

/// Reads a file of one row or column, or the right-hand side that comes with a matrix. Compression
/// and `-` are as in [`read_matrix`].
pub fn read_vector(path: impl AsRef<Path>) -> Result<AnyVector, Error> {
    Ok(read_vector_rows(path, 0..usize::MAX)?.0)
}

/// As [`read_vector`], but keeps only the entries in `rows`. Also gives the whole vector's length.
pub fn read_vector_rows(
    path: impl AsRef<Path>,
    rows: Range<usize>,
) -> Result<(AnyVector, usize), Error> {
    let reader = Reader::new().rows(rows);
    let mut found = reader.read(&mut Source::open(path)?, Goal::Vector, load::columns)?;
    Ok((found.columns.swap_remove(0).data, found.rows))
}
