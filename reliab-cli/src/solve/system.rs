//! Reads A, b and the first guess, and brings them to one scalar type. Each rank keeps its own rows.

use std::path::Path;

use reliab::Complex;
use reliab::distributed::{DistributedCsr, Group};
use reliab::linalg::io::{self, AnyMatrix, AnyVector, Checked};
use reliab::linalg::{Csr, Error, Scalar};

use super::args::is_stream;
use super::attempts::{Setback, intact, persist, unless_panic};
use super::{Args, sealed, traffic};
use crate::Failure;
use crate::choices::{Remarks, Role};
use crate::input::{Input, Loaded};

/// Without a limit, a file of three lines could ask for gigabytes of vectors.
const MOST_EMPTY_ROWS: usize = 1_000_000;

/// Under protection, each part has the digest that it had when it was known to be right.
pub struct CheckedSystem<T: Scalar> {
    pub a: Checked<DistributedCsr<T>>,
    /// One right-hand side or more.
    pub b: Vec<Checked<Vec<T>>>,
    /// No first guess, one for all right-hand sides, or one for each.
    pub x0: Vec<Checked<Vec<T>>>,
    /// It only steers multigrid, so a flip in it costs time at most.
    pub near_null_space: Vec<Checked<Vec<T>>>,
}

pub enum AnySystem {
    Real(CheckedSystem<f64>),
    Complex(CheckedSystem<Complex<f64>>),
}

/// What the report says of the input, and of the ranks that share it.
#[derive(Clone, Default)]
pub struct Summary {
    pub name: String,
    pub rows: usize,
    pub nonzeros: usize,
    /// Where b came from.
    pub rhs: String,
    /// What the reader says of all the files.
    pub remarks: Remarks,
    pub ranks: usize,
    pub traffic: traffic::Counts,
}

type Columns = Vec<Checked<AnyVector>>;

/// The files of a system, which can be read again even if they are pipes.
pub struct Files<'a> {
    group: &'a Group,
    matrix: Input<'a>,
    rhs: Option<(&'a Path, Input<'a>)>,
    x0: Option<(&'a Path, Input<'a>)>,
    near_null_space: Option<(&'a Path, Input<'a>)>,
    /// As of the last reading.
    pub summary: Summary,
}

/// A system with one right-hand side.
pub fn load(args: &Args, group: &Group, path: &Path) -> Result<(Summary, AnySystem), Failure> {
    let mut files = Files::new(args, group, path)?;
    let system = persist(group, args.is_protected(), || files.load())?;
    let Summary { name, rhs, .. } = &files.summary;
    let count = match &system {
        Some(AnySystem::Real(system)) => system.b.len(),
        Some(AnySystem::Complex(system)) => system.b.len(),
        None => return Err(Failure::new(format!("{name}: it is damaged each time it is read"))),
    };
    let system = system.filter(|_| count == 1);
    let system = system.ok_or_else(|| Failure::new(format!("{rhs}: {count} columns, not one")))?;
    Ok((files.summary, system))
}

impl<'a> Files<'a> {
    pub fn new(args: &'a Args, group: &'a Group, path: &'a Path) -> Result<Self, Failure> {
        let sources =
            [Some(path), args.rhs.as_deref(), args.x0.as_deref(), args.near_null_space.as_deref()];
        group
            .space()
            .agree(check_sources(sources.into_iter().flatten().collect(), group.size()))?;
        let input = |path| {
            Input::new(path, &args.choices, args.is_protected()).most_empty_rows(MOST_EMPTY_ROWS)
        };
        let name = match is_standard_input(path) {
            true => "standard input".into(),
            false => path.display().to_string(),
        };
        Ok(Self {
            group,
            matrix: input(path).with_rhs(args.rhs.is_none()),
            rhs: args.rhs.as_deref().map(|path| (path, input(path))),
            x0: args.x0.as_deref().map(|path| (path, input(path))),
            near_null_space: args.near_null_space.as_deref().map(|path| (path, input(path))),
            summary: Summary { name, ranks: group.size(), ..Summary::default() },
        })
    }

    /// Fails on all ranks, or on none.
    pub fn load(&mut self) -> Result<AnySystem, Setback> {
        let (group, space) = (self.group, self.group.space());
        // The reader has already tried whether its errors repeat.
        let loaded = space.agree(self.matrix.matrix(group)).map_err(Setback::Final)?;
        self.measure(&loaded)?;
        let is_open = self.matrix.remarks.open_rhs.clone().map(Failure::new);
        space.agree(is_open.map_or(Ok(()), Err))?;
        let (mut a, mut vectors) = (loaded.matrix, self.vectors(loaded.rhs)?);
        self.summary.remarks = self.matrix.remarks.clone();
        for (_, input) in [&self.rhs, &self.x0, &self.near_null_space].into_iter().flatten() {
            self.summary.remarks.notes.extend_from_slice(&input.remarks.notes);
            self.summary.remarks.warnings.extend_from_slice(&input.remarks.warnings);
        }

        let is_real = |x: &Checked<AnyVector>| matches!(x.data, AnyVector::Real(_));
        if !space.all(matches!(a.data, AnyMatrix::Real(_)) && vectors.iter().flatten().all(is_real))
        {
            let widen_all = |columns: Columns| -> Result<Option<Columns>, io::Error> {
                columns.into_iter().map(Checked::<AnyVector>::into_complex).collect()
            };
            let widen = || {
                let [b, x0, null] = vectors.map(widen_all);
                let all = b?.zip(x0?).zip(null?).map(|((b, x0), null)| [b, x0, null]);
                Ok(a.into_complex()?.zip(all))
            };
            let wide: Result<_, Failure> = unless_panic(widen).unwrap_or(Ok(None));
            (a, vectors) = intact(group, space.agree(wide)?)?;
        }
        let system = match a.data {
            AnyMatrix::Real(data) => {
                let real = |x| if let AnyVector::Real(x) = x { Some(x) } else { None };
                assemble(group, Checked { data, digest: a.digest }, vectors, real)
                    .map(AnySystem::Real)
            }
            AnyMatrix::Complex(data) => {
                let complex = |x| if let AnyVector::Complex(x) = x { Some(x) } else { None };
                assemble(group, Checked { data, digest: a.digest }, vectors, complex)
                    .map(AnySystem::Complex)
            }
        };
        system.map_err(|setback| match setback {
            Setback::Failed(cause) => self.summary.failure(cause).into(),
            other => other,
        })
    }

    /// Notes the size of the matrix, and refuses one that no system can have.
    fn measure(&mut self, Loaded { matrix, rhs }: &Loaded) -> Result<(), Failure> {
        let space = self.group.space();
        let own = match &matrix.data {
            AnyMatrix::Real(a) => census(a),
            AnyMatrix::Complex(a) => census(a),
        };
        let [rows, nonzeros, empty] = space.total(own).map(|count| count as usize);
        (self.summary.rows, self.summary.nonzeros) = (rows, nonzeros);
        let columns = matrix.data.columns();
        let cause = if space.alike((columns, rhs.is_some())) < self.group.size() {
            DIFFERENT_FILES.into()
        } else if rows != columns {
            Error::NotSquare { rows, columns }.to_string()
        } else if empty > MOST_EMPTY_ROWS {
            format!(
                "the matrix is singular: it has {empty} empty rows, and the limit is {MOST_EMPTY_ROWS}"
            )
        } else {
            return Ok(());
        };
        Err(self.summary.failure(cause))
    }

    /// The right-hand sides, of which none stands for A·1, the first guesses and the near null space.
    fn vectors(&mut self, own: Option<Checked<AnyVector>>) -> Result<[Columns; 3], Setback> {
        let (group, rows) = (self.group, self.summary.rows);
        let read = |file: &mut Option<(&Path, Input)>, role| {
            let Some((path, input)) = file else { return Ok(Vec::new()) };
            let columns = group.space().agree(input.columns(role, group.part().of(rows), rows))?;
            if group.space().alike(columns.len()) < group.size() {
                return Err(Failure::new(format!("{}: {DIFFERENT_FILES}", path.display())));
            }
            Ok(columns)
        };
        self.summary.rhs = match (&self.rhs, &own) {
            (Some((path, _)), _) => path.display().to_string(),
            (None, Some(_)) => "the matrix file's own".into(),
            (None, None) => "A·1".into(),
        };
        let b = match own.filter(|_| self.rhs.is_none()) {
            Some(own) => vec![own],
            None => read(&mut self.rhs, Role::RightHandSide).map_err(Setback::Final)?,
        };
        let x0 = read(&mut self.x0, Role::FirstGuess).map_err(Setback::Final)?;
        let null = read(&mut self.near_null_space, Role::NearNullSpace).map_err(Setback::Final)?;
        match &self.x0 {
            Some((path, _)) if x0.len() > 1 && x0.len() != b.len() => {
                let (path, found, wanted) = (path.display(), x0.len(), b.len().max(1));
                Err(Setback::Final(Failure::new(format!(
                    "{path}: the first guess has {found} columns, but the right-hand side has {wanted}"
                ))))
            }
            _ => Ok([b, x0, null]),
        }
    }
}

const DIFFERENT_FILES: &str = "the ranks see different files under this name";

impl Summary {
    /// A failure that names the matrix.
    pub fn failure(&self, cause: impl std::fmt::Display) -> Failure {
        Failure::new(format!("{}: {cause}", self.name))
    }
}

fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

/// A stream can be read only once.
fn check_sources(paths: Vec<&Path>, ranks: usize) -> Result<(), Failure> {
    if paths.iter().filter(|path| is_standard_input(path)).count() > 1 {
        return Err(Failure::new(
            "only one of MATRIX, --rhs, --x0 and --near-null-space can be standard input",
        ));
    }
    match paths.into_iter().find(|path| is_stream(path)).filter(|_| ranks > 1) {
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
    a: Checked<Csr<T>>,
    [b, x0, null]: [Columns; 3],
    entries: fn(AnyVector) -> Option<Vec<T>>,
) -> Result<CheckedSystem<T>, Setback> {
    let typed = |columns: Columns| -> Option<Vec<_>> {
        let column = |Checked { data, digest }| Some(Checked { data: entries(data)?, digest });
        columns.into_iter().map(column).collect()
    };
    let b = match b.is_empty() {
        true => group.space().agree(sealed::row_sums(&a).map_err(Failure::from))?.map(|b| vec![b]),
        false => typed(b),
    };
    let ((b, x0), near_null_space) = intact(group, b.zip(typed(x0)).zip(typed(null)))?;
    Ok(CheckedSystem { a: sealed::distribute(group, a)?, b, x0, near_null_space })
}
