//! The matrix that an argument names: a built-in problem or a file.

use std::path::Path;

use reliab::linalg::io::{self, AnyMatrix, AnyVector};
use reliab::linalg::{Csr, Part, problems};

use crate::Failure;

/// A matrix, and the right-hand side that came with it.
pub struct Input {
    pub matrix: AnyMatrix,
    pub rhs: Option<AnyVector>,
}

/// A built-in name wins over a file of that name, which `./NAME` still reaches.
pub fn load(spec: impl AsRef<Path>) -> Result<Input, Failure> {
    load_part(spec, Part::WHOLE)
}

/// One part of the rows of what [`load`] gives.
pub fn load_part(spec: impl AsRef<Path>, part: Part) -> Result<Input, Failure> {
    if let Some(a) = built_in(&spec.as_ref().to_string_lossy(), part)? {
        return Ok(Input { matrix: AnyMatrix::Real(a), rhs: None });
    }
    let io::MatrixFile { matrix, rhs, .. } = io::read_matrix_part(spec, part)?;
    Ok(Input { matrix, rhs })
}

fn built_in(spec: &str, part: Part) -> Result<Option<Csr<f64>>, Failure> {
    let refuse = |cause: &str| Failure::new(format!("{spec}: {cause}"));
    let side =
        |side: &str| side.parse().map_err(|_| refuse("the grid's side must be a whole number"));
    let built = match spec.split_once(':') {
        None if spec == "diagonal" => Ok(problems::diagonal_part(part)),
        Some(("convdiff", n)) => problems::convection_diffusion_part(side(n)?, part),
        Some(("poisson", n)) => problems::poisson_part(side(n)?, part),
        _ => return Ok(None),
    };
    built.map(Some).map_err(|error| refuse(&error.to_string()))
}
