//! One process's share of the rows.

use std::ops::Range;

/// One of several runs of consecutive rows, whose lengths differ by at most one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Part {
    index: usize,
    count: usize,
}

impl Part {
    /// All the rows.
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// Part `index` of `count`, from 0.
    ///
    /// # Panics
    ///
    /// If there is no such part.
    pub const fn new(index: usize, count: usize) -> Self {
        assert!(index < count, "a part's index must be below their count");
        Self { index, count }
    }

    /// Its share of `rows` rows. Part 0 always has the first.
    pub fn of(self, rows: usize) -> Range<usize> {
        let start = |index: usize| (rows as u128 * index as u128).div_ceil(self.count as u128);
        start(self.index) as usize..start(self.index + 1) as usize
    }
}
