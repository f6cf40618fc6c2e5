//! The file in which a solve keeps its progress.
//!
//! # Format, version 1
//!
//! A file is a header, a slot for each right-hand side, and the header again. Numbers are
//! little-endian, and a checksum is the 64-bit XXH3 of the bytes of its part that precede it.
//!
//! | part | bytes | content |
//! |---|---|---|
//! | header | 20 | the line `reliab checkpoint 1` |
//! | | 2, 2 | the bytes of a real number (4 or 8), and the real numbers in an entry (1 or 2) |
//! | | 8, 8 | the rows, and the slots |
//! | | 16 | the digest of the scalar type, the size and A |
//! | | 8 | checksum |
//! | slot: label | 8, 8 | the slot's number from 0; 1 if it holds a state, or 0 if the rest is unused |
//! | | 16 | the digest of b |
//! | | 8, 8 | the outer and the inner iterations so far |
//! | | 8 | checksum |
//! | slot: x | | all of x, in the order of the whole matrix's rows |
//! | | 8 | checksum, seeded with that of the label |
//!
//! A digest is believed only under a sound checksum, so damage never passes for another system.
//! Either copy of the header stands in for the other. With neither, the first line tells a later
//! version and a foreign file, which are left alone, from a damaged one, which is set aside.

mod digest;
mod format;
mod load;
mod pieces;
mod save;
mod stored;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::time::Duration;

use reliab_linalg::Space;

pub(crate) use digest::SystemDigest;
pub(crate) use {load::Loaded, load::load, save::save};

use crate::Error;

/// A minute's work is little to lose, and long beside the writing of one vector.
const DEFAULT_INTERVAL: Duration = Duration::from_secs(60);

/// Where and how often a solve saves its progress. A solve that finds the file resumes from it.
///
/// The file holds all of x and a digest of the system, so any number of ranks can resume it. Rank 0
/// replaces it whole or not at all. Another system's checkpoint, or any other file, is refused with
/// [`Error::Checkpoint`] and left as it is. A damaged one is mended, or renamed to end in
/// `.damaged`. A file serves one solve at a time.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Checkpoint {
    path: PathBuf,
    interval: Duration,
    /// Which of how many right-hand sides.
    column: usize,
    columns: usize,
}

impl Checkpoint {
    /// Saves to `path` every 60 seconds.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), interval: DEFAULT_INTERVAL, column: 0, columns: 1 }
    }

    /// The least time between two saves. Zero saves after every outer iteration.
    #[must_use]
    pub fn every(mut self, interval: Duration) -> Self {
        self.interval = interval;
        self
    }

    /// The slot of right-hand side `index`, of `count` that share the file. Saving one keeps the
    /// others, by copying them.
    pub(crate) fn column(&self, index: usize, count: usize) -> Self {
        assert!(index < count, "there is no right-hand side {index} among {count}");
        Self { column: index, columns: count, ..self.clone() }
    }

    /// Whether it has other right-hand sides, so that a finished one is worth keeping too.
    pub(crate) fn is_shared(&self) -> bool {
        self.columns > 1
    }

    pub(crate) fn is_at(&self, other: &Self) -> bool {
        self.path == other.path
    }

    pub(crate) fn interval(&self) -> Duration {
        self.interval
    }

    /// Fails on every rank, with the same error, if `result` is the cause of a failure on any.
    fn agree<R>(&self, space: &Space, result: Result<R, String>) -> Result<R, Error> {
        let first = space.communicator().first(result.as_ref().err().map(String::as_str));
        let agreed = first.map_or(result, |(_, cause)| Err(cause));
        agreed.map_err(|cause| Error::Checkpoint { path: self.path.clone(), cause })
    }
}
