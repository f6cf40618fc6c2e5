//! What went wrong, and where.

use std::{fmt, io};

use reliab_core::OutOfMemory;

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

    /// The option that would settle it, if the file could mean more than one thing.
    pub fn choice(&self) -> Option<Choice> {
        self.problem.choice
    }
}

/// A question that a file leaves open. The [`Reader`](super::Reader) has a method of the same name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Choice {
    /// Which of several matrices is meant.
    MatrixName,
    /// Which of several vectors is meant.
    VectorName,
    /// Whether triplets count from 0 or from 1.
    OneBased,
    /// Whether a comma separates numbers or is their decimal mark.
    DecimalComma,
    /// Whether the first line of numbers is data.
    Header,
    /// Whether the first column is data.
    IndexColumn,
    /// Whether a table lists triplets or is a dense array.
    Triplets,
    /// Whether a comma or a space before three digits stands inside a number.
    Thousands,
    /// Whether triplets in one triangle stand for the other too.
    Symmetry,
    /// Of which precision the values in a PETSc file are.
    Precision,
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
    choice: Option<Choice>,
}

impl Problem {
    pub fn new(cause: impl Into<String>) -> Self {
        Self::of_kind(io::ErrorKind::InvalidData, cause)
    }

    pub fn of_kind(kind: io::ErrorKind, cause: impl Into<String>) -> Self {
        Self { line: None, kind, cause: cause.into(), choice: None }
    }

    pub fn on_line(self, line: u64) -> Self {
        Self { line: Some(line), ..self }
    }

    /// Names the array in the file that the problem lies in.
    pub fn within(self, array: &str) -> Self {
        Self { cause: format!("in {}: {}", quoted(array), self.cause), ..self }
    }

    pub fn settled_by(self, choice: Choice) -> Self {
        Self { choice: Some(choice), ..self }
    }

    /// Adds that the line at fault may be cut, if it is the `last` and that has no end.
    pub fn perhaps_cut(mut self, last: Option<u64>) -> Self {
        if self.line.is_some() && self.line == last {
            self.cause += "; this last line has no end, so the file may be cut short";
        }
        self
    }

    /// Adds the memory that the whole task needs, if the problem is a lack of it.
    pub fn needing(mut self, bytes: u128) -> Self {
        if self.kind == io::ErrorKind::OutOfMemory {
            self.cause += &format!("; reading the file needs about {}", super::memory::size(bytes));
        }
        self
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

impl From<OutOfMemory> for Problem {
    fn from(error: OutOfMemory) -> Self {
        Self::of_kind(io::ErrorKind::OutOfMemory, error.to_string())
    }
}

impl From<reliab_linalg::Error> for Problem {
    fn from(error: reliab_linalg::Error) -> Self {
        match error {
            reliab_linalg::Error::OutOfMemory(error) => error.into(),
            error => Self::new(error.to_string()),
        }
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
