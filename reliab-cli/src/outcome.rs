//! The ways in which a subcommand ends.

use std::error::Error;
use std::fmt;

/// The end of a subcommand that ran its course.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    /// Exit status 0.
    Done,
    /// Exit status 1: a solve did not converge, a campaign or an experiment fell short, or the
    /// audit's policy is broken.
    Unmet,
}

/// Bad input or usage: printed as `error: …`, with exit status 2.
///
/// It is not an [`Error`] itself, which is what lets `?` convert every error into it.
#[derive(Debug)]
pub struct Failure(String);

impl Failure {
    /// A failure with a message that names the cause.
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

impl<E: Error> From<E> for Failure {
    /// Joins the error with those of its causes that its message does not quote already.
    fn from(error: E) -> Self {
        let mut message = error.to_string();
        for cause in std::iter::successors(error.source(), |&cause| cause.source()) {
            let cause = cause.to_string();
            if !message.contains(&cause) {
                message = format!("{message}: {cause}");
            }
        }
        Self(message)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}
