//! The matrices and vectors that arguments name: built-in problems or files.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use rayon::prelude::*;
use reliab::distributed::Group;
use reliab::linalg::io::{self, AnyMatrix, AnyVector, Checked, Choice, Reader, Source};
use reliab::linalg::{Csr, Part, problems};
use reliab::protect::{Digest, Failures, persist};

use crate::Failure;

/// Each takes 8 bytes, so a file of three lines can ask for 80 MB at most.
const MOST_EMPTY_ROWS: usize = 10_000_000;

/// A built-in problem is confirmed in pieces of this many rows, which stay in a core's cache.
const PIECE: usize = 1024;

/// What settles a file that holds several candidates or could mean two things.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Choices {
    /// The matrix to take from a file that holds several
    #[arg(long, help_heading = "Files", value_name = "NAME")]
    matrix_name: Option<String>,
    /// The right-hand side or vector to take from a file that holds several
    #[arg(long, help_heading = "Files", value_name = "NAME")]
    rhs_name: Option<String>,
    /// The first guess to take from a file that holds several
    #[arg(long, help_heading = "Files", value_name = "NAME")]
    x0_name: Option<String>,
    /// The near null space to take from a file that holds several arrays
    #[arg(long, help_heading = "Files", value_name = "NAME")]
    near_null_name: Option<String>,
    /// Whether a table that is read as a matrix lists triplets or is a dense array
    #[arg(long, help_heading = "Files", value_name = "KIND", value_parser = either("triplets", "dense"))]
    table: Option<bool>,
    /// The number of the first row and column in plain triplets
    #[arg(long, help_heading = "Files", value_name = "BASE", value_parser = either("1", "0"))]
    index_base: Option<bool>,
    /// The decimal mark in a table
    #[arg(long, help_heading = "Files", value_name = "MARK", value_parser = either("comma", "point"))]
    decimal: Option<bool>,
    /// Whether a first line of numbers is a header: names of columns, or sizes above triplets
    #[arg(long, help_heading = "Files", value_name = "ANSWER", value_parser = either("yes", "no"))]
    header: Option<bool>,
    /// Whether a table's first column only labels the rows
    #[arg(long, help_heading = "Files", value_name = "ANSWER", value_parser = either("yes", "no"))]
    index_column: Option<bool>,
}

fn either(yes: &'static str, no: &'static str) -> impl TypedValueParser<Value = bool> {
    PossibleValuesParser::new([yes, no]).map(move |word| word == yes)
}

/// What a file of vectors is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    RightHandSide,
    FirstGuess,
    NearNullSpace,
}

/// A matrix, and the right-hand side that came with it.
pub struct Loaded {
    pub matrix: Checked<AnyMatrix>,
    pub rhs: Option<Checked<AnyVector>>,
}

/// What a file holds, when either may be asked for.
pub enum Contents {
    Matrix(Loaded),
    Vectors(io::Columns),
}

/// What an argument names. It can be loaded again, as when a seal's digest is not the data's.
pub struct Input<'a> {
    path: &'a Path,
    choices: &'a Choices,
    checked: bool,
    most_empty_rows: usize,
    with_rhs: bool,
    source: Option<Source>,
}

impl<'a> Input<'a> {
    /// If `checked`, what is loaded is right in spite of bit flips, and comes with its digest.
    pub fn new(path: &'a Path, choices: &'a Choices, checked: bool) -> Self {
        Self {
            path,
            choices,
            checked,
            most_empty_rows: MOST_EMPTY_ROWS,
            with_rhs: true,
            source: None,
        }
    }

    /// Refuses a matrix whose entries are too few for all but this many rows.
    pub fn most_empty_rows(self, most_empty_rows: usize) -> Self {
        Self { most_empty_rows, ..self }
    }

    /// Whether the matrix's own right-hand side is wanted, which it is not beside `--rhs`.
    pub fn with_rhs(self, with_rhs: bool) -> Self {
        Self { with_rhs, ..self }
    }

    /// This rank's rows. A built-in name wins over a file of that name, which `./NAME` reaches.
    pub fn matrix(&mut self, group: &Group) -> Result<Loaded, Failure> {
        let spec = self.path.to_string_lossy();
        if let Some(generate) = generator(&spec) {
            let matrix = built_in(&generate, group, self.checked);
            let matrix = matrix.map_err(|cause| Failure::new(format!("{spec}: {cause}")))?;
            return Ok(Loaded { matrix, rhs: None });
        }
        let reader = self.reader(Role::RightHandSide).part(group.part()).with_rhs(self.with_rhs);
        let system = reader.most_empty_rows(self.most_empty_rows).matrix(self.source()?);
        let system = system.map_err(|error| with_flag(&error, Role::RightHandSide))?;
        Ok(Loaded { matrix: system.matrix, rhs: system.rhs })
    }

    /// The entries `own` of each column of a file that must have `rows` rows.
    pub fn columns(
        &mut self,
        role: Role,
        own: Range<usize>,
        rows: usize,
    ) -> Result<Vec<Checked<AnyVector>>, Failure> {
        let found = self.reader(role).rows(own).expect_rows(rows).columns(self.source()?);
        let found = found.map_err(|error| with_flag(&error, role))?;
        if found.rows == rows {
            return Ok(found.columns);
        }
        let what = match role {
            Role::RightHandSide => "the right-hand side",
            Role::FirstGuess => "the first guess",
            Role::NearNullSpace => "the near null space",
        };
        let (path, len) = (self.path.display(), found.rows);
        Err(Failure::new(format!("{path}: {what} has {len} rows, but the matrix has {rows}")))
    }

    /// All of the matrix or of the vectors. If `vectors`, it must be those.
    pub fn contents(&mut self, vectors: bool) -> Result<Contents, Failure> {
        if generator(&self.path.to_string_lossy()).is_some() && !vectors {
            return self.matrix(&Group::alone()).map(Contents::Matrix);
        }
        let reader = self.reader(Role::RightHandSide).most_empty_rows(self.most_empty_rows);
        let found = match vectors {
            true => reader.columns(self.source()?).map(io::Contents::Columns),
            false => reader.contents(self.source()?),
        };
        Ok(match found.map_err(|error| with_flag(&error, Role::RightHandSide))? {
            io::Contents::System(it) => Contents::Matrix(Loaded { matrix: it.matrix, rhs: it.rhs }),
            io::Contents::Columns(it) => Contents::Vectors(it),
        })
    }

    fn source(&mut self) -> Result<&mut Source, Failure> {
        let source = self.source.take().map_or_else(|| Source::open(self.path), Ok)?;
        Ok(self.source.insert(source))
    }

    fn reader(&self, role: Role) -> Reader {
        let it = self.choices;
        let vector_name = match role {
            Role::RightHandSide => &it.rhs_name,
            Role::FirstGuess => &it.x0_name,
            Role::NearNullSpace => &it.near_null_name,
        };
        let mut reader = Reader::new().checked(self.checked);
        reader = it.matrix_name.iter().fold(reader, Reader::matrix_name);
        reader = vector_name.iter().fold(reader, Reader::vector_name);
        reader = it.table.into_iter().fold(reader, Reader::triplets);
        reader = it.index_base.into_iter().fold(reader, Reader::one_based);
        reader = it.decimal.into_iter().fold(reader, Reader::decimal_comma);
        reader = it.header.into_iter().fold(reader, Reader::header);
        it.index_column.into_iter().fold(reader, Reader::index_column)
    }
}

/// The error, with the flag that settles it.
fn with_flag(error: &io::Error, role: Role) -> Failure {
    let flag = match error.choice() {
        Some(Choice::MatrixName) => "--matrix-name NAME",
        Some(Choice::VectorName) if role == Role::FirstGuess => "--x0-name NAME",
        Some(Choice::VectorName) if role == Role::NearNullSpace => "--near-null-name NAME",
        Some(Choice::VectorName) => "--rhs-name NAME",
        Some(Choice::OneBased) => "--index-base 0 or --index-base 1",
        Some(Choice::DecimalComma) => "--decimal comma or --decimal point",
        Some(Choice::Header) => "--header yes or --header no",
        Some(Choice::IndexColumn) => "--index-column yes or --index-column no",
        Some(Choice::Triplets) => "--table triplets or --table dense",
        _ => return Failure::new(error.to_string()),
    };
    Failure::new(format!("{error}; choose with {flag}"))
}

type Generator<'a> = dyn Fn(Part) -> Result<Csr<f64>, String> + Sync + 'a;

fn generator(spec: &str) -> Option<impl Fn(Part) -> Result<Csr<f64>, String> + Sync> {
    let (stencil, side): (fn(_, _) -> _, _) = match spec.split_once(':') {
        None if spec == "diagonal" => (|_, part| Ok(problems::diagonal_part(part)), "0"),
        Some(("convdiff", side)) => (problems::convection_diffusion_part, side),
        Some(("poisson", side)) => (problems::poisson_part, side),
        _ => return None,
    };
    Some(move |part| {
        let side = side.parse().map_err(|_| "the grid's side must be a whole number")?;
        stencil(side, part).map_err(|error| error.to_string())
    })
}

fn built_in(
    generate: &Generator,
    group: &Group,
    checked: bool,
) -> Result<Checked<AnyMatrix>, String> {
    let attempt = || {
        let a = generate(group.part())?;
        let digest = checked.then(|| Digest::of(&a));
        let confirmed = !checked || is_generated_again(&a, generate, group);
        Ok(confirmed.then_some(Checked { data: AnyMatrix::Real(a), digest }).into())
    };
    let mut failures = Failures::default();
    persist(|| failures.judge(catch_unwind(AssertUnwindSafe(attempt))))
        .unwrap_or_else(|_| Err("no two generated matrices agree: the machine is faulty".into()))
}

/// Whether `a` is this rank's part, which is generated again in pieces and so never held twice.
fn is_generated_again(a: &Csr<f64>, generate: &Generator, group: &Group) -> bool {
    let pieces = a.rows().div_ceil(PIECE).max(1);
    let part = |k| Part::new(group.rank() * pieces + k, group.size() * pieces);
    let own = group.part().of(a.columns());
    let matches = |k| {
        let Ok(piece) = generate(part(k)) else { return false };
        let rows = part(k).of(a.columns());
        let offsets = &a.offsets()[rows.start - own.start..=rows.end - own.start];
        let span = offsets[0]..offsets[rows.len()];
        piece.columns() == a.columns()
            && offsets.iter().map(|offset| offset - span.start).eq(piece.offsets().iter().copied())
            && a.indices()[span.clone()] == *piece.indices()
            && a.values()[span] == *piece.values()
    };
    a.rows() == own.len() && (0..pieces).into_par_iter().all(matches)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;

    #[test]
    fn a_spoilt_generation_is_made_again_on_every_rank() {
        for spoilt_call in 0..3 {
            Group::on_threads(3, |group| {
                let calls = AtomicUsize::new(0);
                let generate = |part| {
                    let mut a = problems::poisson_part(16, part).unwrap();
                    if calls.fetch_add(1, Relaxed) == spoilt_call {
                        a.values_mut()[5] = a.values()[5].next_up();
                    }
                    Ok(a)
                };
                let Checked { data, digest } = built_in(&generate, &group, true).unwrap();
                let right = problems::poisson_part(16, group.part()).unwrap();
                assert!(matches!(data, AnyMatrix::Real(a) if a == right));
                assert!(digest == Some(Digest::of(&right)) && calls.into_inner() > 3);
            });
        }
    }
}
