//! Reads A, b and the first guess, and brings them to one scalar type.

use std::path::Path;

use reliab::Complex;
use reliab::linalg::io::{self, AnyMatrix, AnyVector};
use reliab::linalg::{Csr, Scalar};

use super::Args;
use crate::{Failure, input};

/// Without a limit, a file of three lines could ask for gigabytes of vectors.
const MOST_EMPTY_ROWS: usize = 1_000_000;

pub struct System<T: Scalar> {
    pub a: Csr<T>,
    pub b: Vec<T>,
    pub x0: Option<Vec<T>>,
}

pub enum AnySystem {
    Real(System<f64>),
    Complex(System<Complex<f64>>),
}

/// What the report says of the input.
pub struct Summary {
    pub name: String,
    pub rows: usize,
    pub nonzeros: usize,
    /// Where b came from.
    pub rhs: String,
}

pub fn load(args: &Args, path: &Path) -> Result<(Summary, AnySystem), Failure> {
    let from_standard_input = [Some(path), args.rhs.as_deref(), args.x0.as_deref()]
        .map(|path| path == Some(Path::new("-")));
    if from_standard_input.iter().filter(|&&piped| piped).count() > 1 {
        return Err(Failure::new("only one of MATRIX, --rhs and --x0 can be standard input"));
    }
    let name =
        if from_standard_input[0] { "standard input".into() } else { path.display().to_string() };
    let input::Input { matrix, rhs: own_rhs } = input::load(path)?;
    let (rows, columns) = (matrix.rows(), matrix.columns());
    if rows != columns {
        return Err(Failure::new(format!(
            "{name}: {}",
            reliab::linalg::Error::NotSquare { rows, columns }
        )));
    }
    let empty = match &matrix {
        AnyMatrix::Real(a) => empty_rows(a),
        AnyMatrix::Complex(a) => empty_rows(a),
    };
    if empty > MOST_EMPTY_ROWS {
        let cause = format!(
            "the matrix is singular: it has {empty} empty rows, and the limit is {MOST_EMPTY_ROWS}"
        );
        return Err(Failure::new(format!("{name}: {cause}")));
    }
    let read = |path: &Path, what: &str| {
        let vector = io::read_vector(path)?;
        if vector.len() == rows {
            return Ok(vector);
        }
        Err(Failure::new(format!(
            "{}: {what} has {} rows, but the matrix has {rows}",
            path.display(),
            vector.len()
        )))
    };
    let (b, rhs) = match (&args.rhs, own_rhs) {
        (Some(path), _) => (Some(read(path, "the right-hand side")?), path.display().to_string()),
        (None, Some(own)) => (Some(own), "the archive's own".into()),
        (None, None) => (None, "A·1".into()),
    };
    let x0 = args.x0.as_deref().map(|path| read(path, "the first guess")).transpose()?;

    let real = |vector: &Option<AnyVector>| !matches!(vector, Some(AnyVector::Complex(_)));
    let (nonzeros, system) = match matrix {
        AnyMatrix::Real(a) if real(&b) && real(&x0) => {
            (a.nonzeros(), AnySystem::Real(assemble(a, b, x0)))
        }
        matrix => {
            let a = matrix.into_complex();
            (a.nonzeros(), AnySystem::Complex(assemble(a, b, x0)))
        }
    };
    Ok((Summary { name, rows, nonzeros, rhs }, system))
}

fn empty_rows<T: Scalar>(a: &Csr<T>) -> usize {
    a.offsets().windows(2).filter(|ends| ends[0] == ends[1]).count()
}

fn assemble<T: Scalar>(a: Csr<T>, b: Option<AnyVector>, x0: Option<AnyVector>) -> System<T> {
    let convert = |vector| match vector {
        AnyVector::Real(entries) => entries.into_iter().map(T::from_f64).collect(),
        AnyVector::Complex(entries) => entries.into_iter().map(T::narrow).collect(),
    };
    let row_sums = || (0..a.rows()).map(|i| a.row(i).1.iter().copied().sum()).collect();
    System { b: b.map_or_else(row_sums, convert), x0: x0.map(convert), a }
}
