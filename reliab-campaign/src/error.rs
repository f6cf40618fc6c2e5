//! Why a campaign could not run, or its results could not be written.

use std::io;
use std::path::{Path, PathBuf};

use reliab_core::fault::InvalidModel;

/// The settings are unusable, or a file is. What goes wrong in a run is a [`Class`](crate::Class).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is missing, repeated or out of its range.
    #[error("{0}")]
    Parameter(String),
    /// A fault model cannot be made.
    #[error(transparent)]
    Model(#[from] InvalidModel),
    /// A report or the journal cannot be used.
    #[error("{}: {cause}", .path.display())]
    File {
        /// The file or folder.
        path: PathBuf,
        /// What is wrong with it.
        cause: io::Error,
    },
    /// The system refused a thread.
    #[error("cannot start a thread: {0}")]
    Thread(io::Error),
    /// A program cannot be run, struck or judged.
    #[error("{0}")]
    Subject(String),
    /// A picture cannot be drawn.
    #[error("cannot draw: {0}")]
    Plot(String),
}

impl Error {
    pub(crate) fn unless(condition: bool, cause: impl Into<String>) -> Result<(), Self> {
        condition.then_some(()).ok_or_else(|| Self::Parameter(cause.into()))
    }

    pub(crate) fn in_file(path: &Path) -> impl FnOnce(io::Error) -> Self {
        let path = path.to_owned();
        |cause| Self::File { path, cause }
    }
}
