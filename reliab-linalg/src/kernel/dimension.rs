//! A number of rows or columns that a flip does not change.

use std::fmt;

use reliab_core::Structure;

/// Three copies, and a vote on each bit. A product refuses vectors that do not fit, so it would take
/// a struck dimension for its caller's mistake.
#[derive(Clone, Copy, PartialEq, Eq, Structure)]
pub struct Dimension([usize; 3]);

impl Dimension {
    /// Copies `len`.
    pub fn new(len: usize) -> Self {
        Self([len; 3])
    }

    /// The vote.
    #[inline]
    pub fn get(self) -> usize {
        let [a, b, c] = self.0;
        (a & b) | (c & (a | b))
    }
}

impl fmt::Debug for Dimension {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}
