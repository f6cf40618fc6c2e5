//! Why a solve could not be attempted. A solve that fails to converge is a `Status`, not an error.

use std::path::PathBuf;

use reliab_core::check::Rejected;
use reliab_core::protect::Corrupted;
use reliab_core::store::StoreError;
use reliab_core::{OutOfMemory, Reliable};
use reliab_linalg::ordinal::ordinal;
use reliab_linalg::{Apply, Operator, Scalar};

/// The input or the settings are unusable, or a resource is missing.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A vector or a preconditioner does not fit the matrix.
    #[error("{what} has {found} rows, but the matrix has {expected}")]
    #[non_exhaustive]
    Length {
        /// Which argument.
        what: &'static str,
        /// The matrix's rows.
        expected: usize,
        /// The argument's rows.
        found: usize,
    },
    /// A vector holds a NaN or an infinity.
    #[error("{what} holds a NaN or an infinity in row {}", ordinal(*.row))]
    #[non_exhaustive]
    NotFinite {
        /// Which argument.
        what: &'static str,
        /// The first such entry, from 0.
        row: usize,
    },
    /// A setting is out of its range.
    #[error("{0}")]
    Parameter(String),
    /// The matrix or its preconditioner is at fault.
    #[error(transparent)]
    Matrix(reliab_linalg::Error),
    /// The system refused an allocation.
    #[error(transparent)]
    OutOfMemory(#[from] OutOfMemory),
    /// A backing store failed.
    #[error(transparent)]
    Store(#[from] StoreError),
    /// A checkpoint belongs to another system, is none at all, or cannot be read or written.
    #[error("checkpoint {}: {cause}", .path.display())]
    #[non_exhaustive]
    Checkpoint {
        /// Its file.
        path: PathBuf,
        /// What is wrong, in words.
        cause: String,
    },
    /// A product with the caller's operator or preconditioner failed, with this error.
    #[error("the operator failed: {0}")]
    Operator(#[source] Box<dyn std::error::Error + Send + Sync>),
    /// The matrix that a solver holds was damaged in memory beyond repair.
    #[error(transparent)]
    Corrupted(#[from] Corrupted),
    /// A check refused a value, and the algorithm had no way on.
    #[error(transparent)]
    Rejected(#[from] Rejected),
    /// Another of the processes that share the system has failed, and has the error itself.
    #[error("{message}")]
    #[non_exhaustive]
    Elsewhere {
        /// That process.
        rank: usize,
        /// What its error says.
        message: String,
    },
}

/// A cause that has a variant here takes it, so that each failure has one shape.
impl From<reliab_linalg::Error> for Error {
    fn from(error: reliab_linalg::Error) -> Self {
        use reliab_linalg::Error::{Elsewhere, OutOfMemory, Parameter};
        match error {
            Elsewhere { rank, message } => Self::Elsewhere { rank, message },
            OutOfMemory(refused) => Self::OutOfMemory(refused),
            Parameter(cause) => Self::Parameter(cause),
            other => Self::Matrix(other),
        }
    }
}

impl Error {
    pub(crate) fn unless(condition: bool, cause: &str) -> Result<(), Self> {
        if condition { Ok(()) } else { Err(Self::Parameter(cause.to_owned())) }
    }

    /// Fails if a product with `a` has since the last call.
    pub(crate) fn of_operator<T: Scalar>(a: &impl Operator<T>) -> Result<(), Self> {
        a.take_failure().map_or(Ok(()), |failure| Err(Self::Operator(failure)))
    }

    pub(crate) fn unless_length(
        what: &'static str,
        expected: usize,
        found: usize,
    ) -> Result<(), Self> {
        if expected == found { Ok(()) } else { Err(Self::Length { what, expected, found }) }
    }
}

/// Checks that `m` has the shape of a matrix with `size` rows.
pub(crate) fn check_preconditioner<T: Scalar, M: Operator<T>>(
    m: &M,
    size: usize,
) -> Result<(), Error> {
    let (rows, columns) = Reliable::from_ref(m).shape();
    Error::unless_length("the preconditioner", size, rows)?;
    Error::unless(rows == columns, "the preconditioner is not square")
}
