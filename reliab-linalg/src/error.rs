//! What can go wrong in building a matrix or a preconditioner.

use reliab_core::OutOfMemory;

use crate::ordinal::ordinal;

/// A matrix or a preconditioner could not be built. Messages count rows and columns from 1, as
/// files do; fields count from 0.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The arrays do not describe a sparse matrix.
    #[error("malformed sparse matrix: {0}")]
    Malformed(String),
    /// A parameter is out of its range.
    #[error("{0}")]
    Parameter(String),
    /// A square matrix is needed.
    #[error("the matrix is not square: it has {rows} rows and {columns} columns")]
    NotSquare {
        /// The number of rows.
        rows: usize,
        /// The number of columns.
        columns: usize,
    },
    /// An entry is NaN or infinite.
    #[error("the matrix holds a NaN or an infinity in row {}, column {}", ordinal(*.row), ordinal(*.column))]
    NotFinite {
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
    },
    /// A factorisation met a pivot that is zero, or so small that it overflowed.
    #[error("zero pivot in row {}", ordinal(*.row))]
    ZeroPivot {
        /// The pivot's row.
        row: usize,
    },
    /// A factorisation would need more memory or work than it was allowed.
    #[error("the factors would exceed their budget of {0}")]
    OverBudget(String),
    /// The matrix is not of the kind that the preconditioner needs.
    #[error("{0}")]
    Unsuitable(String),
    /// The system refused an allocation.
    #[error(transparent)]
    OutOfMemory(#[from] OutOfMemory),
    /// The `stop` of [`interruptible`](crate::interruptible) ended a set-up.
    #[error("the set-up was interrupted")]
    Interrupted,
    /// Another of the processes that share the system has failed.
    #[error("{message}")]
    Elsewhere {
        /// That process.
        rank: usize,
        /// What its error says.
        message: String,
    },
}

impl Error {
    /// The error of a block of a matrix, with each row and column `k` renamed to `whole(k)`.
    #[must_use]
    pub fn renumbered(self, whole: impl Fn(usize) -> usize) -> Self {
        match self {
            Self::ZeroPivot { row } => Self::ZeroPivot { row: whole(row) },
            Self::NotFinite { row, column } => {
                Self::NotFinite { row: whole(row), column: whole(column) }
            }
            other => other,
        }
    }
}
