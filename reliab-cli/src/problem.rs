//! A system that is solved many times, whatever its scalar.

use std::ffi::OsString;
use std::path::Path;

use clap::{Args as _, FromArgMatches as _};
use reliab::Complex;
use reliab::distributed::Group;
use reliab::linalg::{Csr, Scalar};

use crate::Failure;
use crate::solve::system;

pub struct LinearSystem<T: Scalar> {
    pub a: Csr<T>,
    pub b: Vec<T>,
}

pub enum AnySystem {
    Real(LinearSystem<f64>),
    Complex(LinearSystem<Complex<f64>>),
}

pub struct Problem {
    /// The file's name without its folder and extensions, or the name of a built-in problem.
    pub name: String,
    /// Where b came from.
    pub rhs: String,
    pub system: AnySystem,
}

/// What `reliab solve` makes of these flags.
pub fn solve_args(flags: &[OsString]) -> Result<crate::solve::Args, Failure> {
    let command = crate::solve::Args::augment_args(clap::Command::new("solve"));
    let matches = command.no_binary_name(true).try_get_matches_from(flags)?;
    Ok(crate::solve::Args::from_arg_matches(&matches)?)
}

/// Reads each matrix as `reliab solve` does. Files of the same name are numbered.
pub fn load_all(
    matrices: &[impl AsRef<Path>],
    args: &crate::solve::Args,
) -> Result<Vec<Problem>, Failure> {
    if args.rhs.is_some() && matrices.len() != 1 {
        return Err(Failure::new("--rhs needs exactly one MATRIX"));
    }
    let mut problems: Vec<Problem> = Vec::new();
    for matrix in matrices {
        let (summary, system) = system::load(args, &Group::alone(), matrix.as_ref())?;
        let system = match system {
            system::AnySystem::Real(system) => AnySystem::Real(whole(system)),
            system::AnySystem::Complex(system) => AnySystem::Complex(whole(system)),
        };
        summary.remarks.print();
        let stem = stem(&summary.name);
        let mut name = stem.clone();
        for number in 2.. {
            if problems.iter().all(|other| other.name != name) {
                break;
            }
            name = format!("{stem} ({number})");
        }
        problems.push(Problem { name, rhs: summary.rhs, system });
    }
    Ok(problems)
}

fn whole<T: Scalar>(mut system: system::CheckedSystem<T>) -> LinearSystem<T> {
    LinearSystem { a: system.a.data.into_block(), b: system.b.remove(0).data }
}

fn stem(path: &str) -> String {
    let name = Path::new(path).file_name().map_or(path.into(), |name| name.to_string_lossy());
    let ends = [".gz", ".bz2", ".tar", ".mtx", ".rb", ".mat", ".npz", ".npy", ".petsc", ".csv"];
    let stem = ends.iter().fold(&*name, |name, end| {
        name.strip_suffix(end).filter(|rest| !rest.is_empty()).unwrap_or(name)
    });
    stem.replace(char::is_control, "\u{fffd}")
}

/// Evaluates `$body` with `$system` bound to the real or the complex system in `$any`.
macro_rules! with_system {
    ($any:expr, $system:ident => $body:expr) => {
        match $any {
            $crate::problem::AnySystem::Real($system) => $body,
            $crate::problem::AnySystem::Complex($system) => $body,
        }
    };
}

pub(crate) use with_system;
