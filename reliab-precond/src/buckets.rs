//! A counting sort.

use std::ops::Range;

use reliab_linalg::{Error, fallible};

/// Items that are sorted by a small key.
#[derive(Debug, Default)]
pub(super) struct Buckets<E> {
    offsets: Vec<usize>,
    items: Vec<E>,
}

impl<E: Copy + Default> Buckets<E> {
    /// Takes two passes over the `(key, item)` pairs.
    pub(super) fn new<I: Iterator<Item = (usize, E)>>(
        keys: usize,
        pairs: impl Fn() -> I,
    ) -> Result<Self, Error> {
        let mut offsets = fallible::filled(keys + 2, 0)?;
        pairs().for_each(|(key, _)| offsets[key + 2] += 1);
        (2..offsets.len()).for_each(|key| offsets[key] += offsets[key - 1]);
        let mut items = fallible::with_capacity(offsets[keys + 1])?;
        items.resize(offsets[keys + 1], E::default());
        pairs().for_each(|(key, item)| {
            items[offsets[key + 1]] = item;
            offsets[key + 1] += 1;
        });
        Ok(Self { offsets, items })
    }

    #[inline]
    pub(super) fn of(&self, keys: Range<usize>) -> &[E] {
        &self.items[self.offsets[keys.start]..self.offsets[keys.end]]
    }
}
