//! The columns that a row of a factorisation still has to eliminate.

use std::ops::Range;

use reliab_linalg::{Error, fallible};

#[allow(clippy::reversed_empty_ranges)]
const NONE: Range<usize> = usize::MAX..0;

/// A set of indices that are taken out in rising order: a bit set, with a second one over its words.
pub(super) struct Pending {
    words: Vec<u64>,
    summary: Vec<u64>,
    /// The words of the summary that may not be zero.
    live: Range<usize>,
}

impl Pending {
    pub(super) fn new(size: usize) -> Result<Self, Error> {
        Ok(Self {
            words: fallible::filled(size / 64 + 1, 0)?,
            summary: fallible::filled(size / 4096 + 1, 0)?,
            live: NONE,
        })
    }

    #[inline]
    pub(super) fn insert(&mut self, index: usize) {
        self.words[index / 64] |= 1 << (index % 64);
        self.summary[index / 4096] |= 1 << (index / 64 % 64);
        self.live = self.live.start.min(index / 4096)..self.live.end.max(index / 4096 + 1);
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<usize> {
        while self.live.start < self.live.end && self.summary[self.live.start] == 0 {
            self.live.start += 1;
        }
        if self.live.is_empty() {
            self.live = NONE;
            return None;
        }
        let summary = &mut self.summary[self.live.start];
        let at = self.live.start * 64 + summary.trailing_zeros() as usize;
        let word = &mut self.words[at];
        let index = at * 64 + word.trailing_zeros() as usize;
        *word &= *word - 1;
        *summary &= *summary - u64::from(*word == 0);
        Some(index)
    }
}
