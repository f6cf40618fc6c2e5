//! What a reader has to say about a file that it has read.

use std::fmt;

use super::error::Choice;

/// A sentence on what was passed over, or on how a file was taken. It does not name the file.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Note {
    text: String,
    is_warning: bool,
    choice: Option<Choice>,
}

impl Note {
    pub(super) fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), is_warning: false, choice: None }
    }

    pub(super) fn warning(text: impl Into<String>) -> Self {
        Self { is_warning: true, ..Self::new(text) }
    }

    pub(super) fn settled_by(self, choice: Choice) -> Self {
        Self { choice: Some(choice), ..self }
    }

    /// Whether the numbers may not be those that were meant.
    pub fn is_warning(&self) -> bool {
        self.is_warning
    }

    /// The option that would change it. [`Choice::VectorName`] means that the matrix comes without
    /// a right-hand side because several arrays, or an unfit one, could be meant.
    pub fn choice(&self) -> Option<Choice> {
        self.choice
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
