//! The columns that a row of a factorisation still has to eliminate.

use reliab_linalg::{Error, fallible};

/// A set of indices that are taken out in rising order: a bit set, with a second one over its words.
pub(super) struct Pending {
    words: Vec<u64>,
    summary: Vec<u64>,
    lowest: usize,
    len: usize,
}

impl Pending {
    pub(super) fn new(size: usize) -> Result<Self, Error> {
        Ok(Self {
            words: fallible::filled(size / 64 + 1, 0)?,
            summary: fallible::filled(size / 4096 + 1, 0)?,
            lowest: usize::MAX,
            len: 0,
        })
    }

    /// `index` must not be in the set.
    #[inline]
    pub(super) fn insert(&mut self, index: usize) {
        self.words[index / 64] |= 1 << (index % 64);
        self.summary[index / 4096] |= 1 << (index / 64 % 64);
        self.lowest = self.lowest.min(index / 4096);
        self.len += 1;
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<usize> {
        if self.len == 0 {
            self.lowest = usize::MAX;
            return None;
        }
        self.len -= 1;
        while self.summary[self.lowest] == 0 {
            self.lowest += 1;
        }
        let summary = &mut self.summary[self.lowest];
        let at = self.lowest * 64 + summary.trailing_zeros() as usize;
        let word = &mut self.words[at];
        let index = at * 64 + word.trailing_zeros() as usize;
        *word &= *word - 1;
        if *word == 0 {
            *summary &= *summary - 1;
        }
        Some(index)
    }
}
