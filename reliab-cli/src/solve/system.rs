//! Reads A, b and the first guess, and brings them to one scalar type. Each rank keeps its own rows.

use std::path::Path;

use reliab::Complex;
use reliab::distributed::{DistributedCsr, Group};
use reliab::linalg::io::{AnyMatrix, AnyVector};
use reliab::linalg::{Csr, Error, Scalar};

use super::{Args, traffic};
use crate::Failure;
use crate::input::{Input, Role};

/// Without a limit, a file of three lines could ask for gigabytes of vectors.
const MOST_EMPTY_ROWS: usize = 1_000_000;

pub struct System<T: Scalar> {
    pub a: DistributedCsr<T>,
    pub b: Vec<T>,
    pub x0: Option<Vec<T>>,
}

pub enum AnySystem {
    Real(System<f64>),
    Complex(System<Complex<f64>>),
}

/// What the report says of the input, and of the ranks that share it.
pub struct Summary {
    pub name: String,
    pub rows: usize,
    pub nonzeros: usize,
    /// Where b came from.
    pub rhs: String,
    pub ranks: usize,
    pub traffic: traffic::Counts,
}

/// Fails on all ranks, or on none.
pub fn load(args: &Args, group: &Group, path: &Path) -> Result<(Summary, AnySystem), Failure> {
    let space = group.space();
    let name =
        if is_standard_input(path) { "standard input".into() } else { path.display().to_string() };
    let sources = [Some(path), args.rhs.as_deref(), args.x0.as_deref()];
    space.agree(check_sources(sources.into_iter().flatten().collect(), group.size()))?;
    let input = |path| Input::new(path, &args.choices, true).most_empty_rows(MOST_EMPTY_ROWS);
    let loaded = space.agree(input(path).with_rhs(args.rhs.is_none()).matrix(group))?;
    let (matrix, own_rhs) = (loaded.matrix.data, loaded.rhs.map(|rhs| rhs.data));

    let own = match &matrix {
        AnyMatrix::Real(a) => census(a),
        AnyMatrix::Complex(a) => census(a),
    };
    let [rows, nonzeros, empty] = space.total(own).map(|count| count as usize);
    let columns = matrix.columns();
    let cause = if space.alike((columns, own_rhs.is_some())) < group.size() {
        Some("the ranks see different files under this name".into())
    } else if rows != columns {
        Some(Error::NotSquare { rows, columns }.to_string())
    } else {
        (empty > MOST_EMPTY_ROWS).then(|| format!(
            "the matrix is singular: it has {empty} empty rows, and the limit is {MOST_EMPTY_ROWS}"
        ))
    };
    if let Some(cause) = cause {
        return Err(Failure::new(format!("{name}: {cause}")));
    }

    let read = |path, role| {
        let mut columns = space.agree(input(path).columns(role, group.part().of(rows), rows))?;
        match columns.len() {
            1 => Ok(columns.remove(0).data),
            count => Err(Failure::new(format!("{}: {count} columns, not one", path.display()))),
        }
    };
    let (b, rhs) = match (&args.rhs, own_rhs) {
        (Some(path), _) => (Some(read(path, Role::RightHandSide)?), path.display().to_string()),
        (None, Some(own)) => (Some(own), "the archive's own".into()),
        (None, None) => (None, "A·1".into()),
    };
    let x0 = args.x0.as_deref().map(|path| read(path, Role::FirstGuess)).transpose()?;

    let real = |vector: &Option<AnyVector>| !matches!(vector, Some(AnyVector::Complex(_)));
    let all_real = space.all(matches!(matrix, AnyMatrix::Real(_)) && real(&b) && real(&x0));
    let system = match matrix {
        AnyMatrix::Real(a) if all_real => assemble(group, a, b, x0).map(AnySystem::Real),
        matrix => assemble(group, matrix.into_complex(), b, x0).map(AnySystem::Complex),
    };
    let system = system.map_err(|error| Failure::new(format!("{name}: {error}")))?;
    let (ranks, traffic) = (group.size(), Default::default());
    Ok((Summary { name, rows, nonzeros, rhs, ranks, traffic }, system))
}

fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

/// A stream can be read only once.
fn check_sources(paths: Vec<&Path>, ranks: usize) -> Result<(), Failure> {
    if paths.iter().filter(|path| is_standard_input(path)).count() > 1 {
        return Err(Failure::new("only one of MATRIX, --rhs and --x0 can be standard input"));
    }
    let is_stream = |path: &&Path| {
        is_standard_input(path) || path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir())
    };
    match paths.into_iter().find(is_stream).filter(|_| ranks > 1) {
        Some(path) => Err(Failure::new(format!(
            "{}: each rank reads its own rows, so this must be a file, not a pipe or standard input",
            path.display()
        ))),
        None => Ok(()),
    }
}

/// The rows, the entries and the empty rows.
fn census<T: Scalar>(a: &Csr<T>) -> [f64; 3] {
    let empty = a.offsets().windows(2).filter(|ends| ends[0] == ends[1]).count();
    [a.rows(), a.nonzeros(), empty].map(|count| count as f64)
}

fn assemble<T: Scalar>(
    group: &Group,
    a: Csr<T>,
    b: Option<AnyVector>,
    x0: Option<AnyVector>,
) -> Result<System<T>, Error> {
    let convert = |vector| match vector {
        AnyVector::Real(entries) => entries.into_iter().map(T::from_f64).collect(),
        AnyVector::Complex(entries) => entries.into_iter().map(T::narrow).collect(),
    };
    let row_sums = || (0..a.rows()).map(|i| a.row(i).1.iter().copied().sum()).collect();
    let (b, x0) = (b.map_or_else(row_sums, convert), x0.map(convert));
    Ok(System { a: DistributedCsr::new(group, a)?, b, x0 })
}
