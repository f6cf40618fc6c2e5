//! The matrices and vectors that arguments name: built-in problems or files.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use rayon::prelude::*;
use reliab::distributed::Group;
use reliab::linalg::io::{self, AnyMatrix, AnyVector, Checked, Reader, Source};
use reliab::linalg::{Csr, Part, problems};
use reliab::protect::{Digest, Failures, persist};

use crate::Failure;
use crate::choices::{Choices, Remarks, Role, with_flag};

/// Each takes 8 bytes, so a file of three lines can ask for 80 MB at most.
const MOST_EMPTY_ROWS: usize = 10_000_000;

/// A built-in problem is confirmed in pieces of this many rows, which stay in a core's cache.
const PIECE: usize = 1024;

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
    /// As of the last loading.
    pub remarks: Remarks,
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
            remarks: Remarks::default(),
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
            let hidden = format!("`{spec}` is the built-in problem; write `./{spec}` for the file");
            self.remarks.warnings = Vec::from_iter(self.path.is_file().then_some(hidden));
            return Ok(Loaded { matrix, rhs: None });
        }
        let reader = self.reader(Role::RightHandSide).part(group.part());
        let system = reader.most_empty_rows(self.most_empty_rows).matrix(self.source()?);
        let system = system.map_err(|error| with_flag(&error, Role::RightHandSide))?;
        self.remarks = Remarks::of(&system.notes, self.path, Role::RightHandSide);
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
        self.remarks = Remarks::of(&found.notes, self.path, role);
        if found.rows == rows {
            return Ok(found.columns);
        }
        let what = match role {
            Role::RightHandSide => "the right-hand side",
            Role::FirstGuess => "the first guess",
            Role::NearNullSpace => "the near null space",
        };
        let (path, len) = (self.path.display(), found.rows);
        let notes = String::from_iter(found.notes.iter().map(|note| format!("; {note}")));
        Err(Failure::new(format!(
            "{path}: {what} has {len} rows, but the matrix has {rows}{notes}"
        )))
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
        let found = found.map_err(|error| with_flag(&error, Role::RightHandSide))?;
        let (io::Contents::System(io::System { notes, .. })
        | io::Contents::Columns(io::Columns { notes, .. })) = &found;
        self.remarks = Remarks::of(notes, self.path, Role::RightHandSide);
        Ok(match found {
            io::Contents::System(it) => Contents::Matrix(Loaded { matrix: it.matrix, rhs: it.rhs }),
            io::Contents::Columns(it) => Contents::Vectors(it),
        })
    }

    fn source(&mut self) -> Result<&mut Source, Failure> {
        let source = self.source.take().map_or_else(|| Source::open(self.path), Ok)?;
        Ok(self.source.insert(source))
    }

    fn reader(&self, role: Role) -> Reader {
        self.choices.reader(role, self.with_rhs).checked(self.checked)
    }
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
