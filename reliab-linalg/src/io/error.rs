//! What went wrong, and where.

use std::collections::TryReserveError;
use std::{fmt, io};

/// A file could not be read or written. The message names the file, the line and the cause.
#[derive(Debug)]
pub struct Error {
    file: String,
    problem: Problem,
}

impl Error {
    /// The line at fault, counted from 1, if the cause lies on one line.
    pub fn line(&self) -> Option<u64> {
        self.problem.line
    }

    /// The kind of failure if the system reported it, and `InvalidData` for wrong content.
    pub fn kind(&self) -> io::ErrorKind {
        self.problem.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (file, cause) = (&self.file, &self.problem.cause);
        match self.problem.line {
            Some(line) => write!(f, "{file}: line {line}: {cause}"),
            None => write!(f, "{file}: {cause}"),
        }
    }
}

impl std::error::Error for Error {}

/// An [`Error`] that does not know its file yet.
#[derive(Debug)]
pub(super) struct Problem {
    line: Option<u64>,
    kind: io::ErrorKind,
    cause: String,
}

impl Problem {
    pub fn new(cause: impl Into<String>) -> Self {
        Self { line: None, kind: io::ErrorKind::InvalidData, cause: cause.into() }
    }

    pub fn at(line: u64, cause: impl Into<String>) -> Self {
        Self { line: Some(line), ..Self::new(cause) }
    }

    pub fn in_file(self, file: impl fmt::Display) -> Error {
        Error { file: file.to_string(), problem: self }
    }
}

impl From<io::Error> for Problem {
    fn from(error: io::Error) -> Self {
        Self { kind: error.kind(), ..Self::new(error.to_string()) }
    }
}

impl From<TryReserveError> for Problem {
    fn from(_: TryReserveError) -> Self {
        Self { kind: io::ErrorKind::OutOfMemory, ..Self::new("not enough memory to hold the data") }
    }
}

/// Text from a file, made short and safe to show on a terminal.
pub(super) fn quoted(text: &str) -> String {
    const SHOWN: usize = 60;
    let mut shown = String::new();
    for character in text.chars().take(SHOWN) {
        match character {
            '"' | '\'' | '\\' => shown.push(character),
            _ => shown.extend(character.escape_debug()),
        }
    }
    let rest = if text.chars().nth(SHOWN).is_some() { "..." } else { "" };
    format!("`{shown}{rest}`")
}
