//! `reliab convert`: a matrix or vectors, from one format to another.

use std::path::{Path, PathBuf};

use reliab::linalg::io::{AnyMatrix, AnyVector, Format, check_writable};
use reliab::protect::persist;

use crate::choices::Choices;
use crate::destinations::keep_inputs;
use crate::input::{Contents, Input, Loaded};
use crate::{Exit, Failure, output};

#[derive(clap::Args)]
pub struct Args {
    /// A file in any format that is read, `-` for standard input, or a built-in problem
    #[arg(value_name = "IN")]
    input: PathBuf,

    /// Its extension chooses the format: .mtx, .npy, .npz, .csv or .petsc, and then perhaps .gz or
    /// .bz2. `-` is Matrix Market on standard output
    #[arg(value_name = "OUT")]
    output: PathBuf,

    /// Take IN as vectors, or take its right-hand sides [default: for a dense array that is not square]
    #[arg(long)]
    vectors: bool,

    #[command(flatten)]
    choices: Choices,
}

pub fn run(args: &Args) -> Result<Exit, Failure> {
    let path = &*args.output;
    let is_stream =
        path == Path::new("-") || path.starts_with("/dev") && path.extension().is_none();
    let Some(format) = Format::of(path).or(is_stream.then(Format::default)) else {
        let cause = "the name must end in .mtx, .npy, .npz, .csv or .petsc";
        return Err(Failure::new(format!("{}: cannot write: {cause}", path.display())));
    };
    keep_inputs(("OUT", path), &[("IN", &args.input)])?;
    check_writable(path, 0)?;
    let mut input = Input::new(&args.input, &args.choices, true);
    let mut attempt = || {
        let is_written = match input.contents(args.vectors)? {
            Contents::Matrix(loaded) => write_matrix(path, format, loaded)?,
            Contents::Vectors(vectors) => vectors.write(path)?,
        };
        Ok(is_written.then_some(Exit::Done))
    };
    let exit = persist(|| attempt().transpose().into()).unwrap_or_else(|_| {
        let cause = "it never reads back as written";
        Err(Failure::new(format!("{}: cannot write: {cause}", path.display())))
    })?;
    input.remarks.print();
    Ok(exit)
}

/// False if a bit flip came between the reading and the file.
fn write_matrix(
    path: &Path,
    format: Format,
    Loaded { matrix, rhs }: Loaded,
) -> Result<bool, Failure> {
    let Some(rhs) = rhs else { return Ok(matrix.write(path, None)?) };
    if format != Format::Petsc {
        let is_written = matrix.write(path, None)?;
        if is_written {
            output::note(
                "The right-hand side is left out. --vectors writes it to a file of its own.",
            );
        }
        return Ok(is_written);
    }
    if let (AnyMatrix::Real(_), AnyVector::Real(_)) = (&matrix.data, &rhs.data) {
        return Ok(matrix.write(path, Some(&rhs))?);
    }
    match (matrix.into_complex()?, rhs.into_complex()?) {
        (Some(matrix), Some(rhs)) => Ok(matrix.write(path, Some(&rhs))?),
        _ => Ok(false),
    }
}
