//! Doing work again until no flip has spoilt it.

use super::{Cause, Corrupted};

/// A flip spoils one attempt at most, so this outlasts a dozen and a faulty machine still ends.
pub const ATTEMPTS: usize = 16;

/// How one attempt at some work ended.
#[derive(Debug)]
pub enum Attempt<T> {
    /// No damage touched it.
    Stands(T),
    /// It used data that was damaged, and has been mended or will be made again.
    Spoilt,
}

/// Makes attempts until one stands, or [`ATTEMPTS`] have been spoilt.
#[inline]
pub fn persist<T>(mut attempt: impl FnMut() -> Attempt<T>) -> Result<T, Corrupted> {
    for _ in 0..ATTEMPTS {
        if let Attempt::Stands(result) = attempt() {
            return Ok(result);
        }
    }
    Err(Corrupted(Cause::Attempts))
}
