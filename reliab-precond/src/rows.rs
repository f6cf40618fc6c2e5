//! The rows of a triangular factor while it is built, and the way from them to a [`Triangles`].

use reliab_core::Vector;
use reliab_linalg::interrupt::Poller;
use reliab_linalg::{Error, Scalar, Triangles, fallible};

pub(super) struct Rows<T> {
    pub(super) offsets: Vec<usize>,
    pub(super) indices: Vec<u32>,
    pub(super) values: Vec<T>,
}

impl<T: Scalar> Rows<T> {
    /// No rows yet, and room for this many rows and entries. The entries may outgrow theirs.
    pub(super) fn with_capacity(rows: usize, entries: usize) -> Result<Self, Error> {
        let mut offsets = fallible::with_capacity(rows + 1)?;
        offsets.push(0);
        let (indices, values) =
            (fallible::with_capacity(entries)?, fallible::with_capacity(entries)?);
        Ok(Self { offsets, indices, values })
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    pub(super) fn entries(&self) -> usize {
        self.values.len()
    }

    #[inline]
    pub(super) fn row(&self, i: usize) -> (&[u32], &[T]) {
        let span = self.offsets[i]..self.offsets[i + 1];
        (&self.indices[span.clone()], &self.values[span])
    }

    #[inline]
    pub(super) fn row_mut(&mut self, i: usize) -> (&mut [u32], &mut [T]) {
        let span = self.offsets[i]..self.offsets[i + 1];
        (&mut self.indices[span.clone()], &mut self.values[span])
    }

    /// Makes room for so many `more` entries.
    #[inline]
    pub(super) fn reserve(&mut self, more: usize) -> Result<(), Error> {
        fallible::reserve(&mut self.indices, more)?;
        Ok(fallible::reserve(&mut self.values, more)?)
    }

    /// Adds an entry, for which there is room, to the row that has not yet ended.
    #[inline]
    pub(super) fn add(&mut self, index: u32, value: T) {
        self.indices.push(index);
        self.values.push(value);
    }

    #[inline]
    pub(super) fn end_row(&mut self) {
        self.offsets.push(self.values.len());
    }

    /// Adds a row of at most `most` entries, in any order.
    pub(super) fn push(
        &mut self,
        most: usize,
        entries: impl Iterator<Item = (u32, T)> + Clone,
    ) -> Result<(), Error> {
        self.reserve(most)?;
        self.indices.extend(entries.clone().map(|entry| entry.0));
        self.values.extend(entries.map(|entry| entry.1));
        self.end_row();
        Ok(())
    }

    /// Adds the rows of `other` after these.
    pub(super) fn append(&mut self, other: Self) -> Result<(), Error> {
        let before = self.entries();
        fallible::reserve(&mut self.offsets, other.offsets.len())?;
        self.reserve(other.entries())?;
        self.offsets.extend(other.offsets[1..].iter().map(|end| before + end));
        self.indices.extend(other.indices);
        self.values.extend(other.values);
        Ok(())
    }

    /// Gives each column `j` the number `renumber(j)`, and sorts each row by those.
    pub(super) fn renumbered(mut self, renumber: impl Fn(u32) -> u32) -> Result<Self, Error> {
        self.indices.iter_mut().for_each(|j| *j = renumber(*j));
        self.sorted()
    }

    pub(super) fn sorted(mut self) -> Result<Self, Error> {
        let (mut row, mut poller) = (Vec::new(), Poller::default());
        for ends in self.offsets.windows(2) {
            let span = ends[0]..ends[1];
            let (indices, values) = (&mut self.indices[span.clone()], &mut self.values[span]);
            poller.step(indices.len())?;
            if !indices.is_sorted() {
                fallible::reserve(&mut row, indices.len())?;
                row.extend(indices.iter().copied().zip(values.iter().copied()));
                sort_by_column(&mut row);
                row.drain(..).enumerate().for_each(|(k, entry)| (indices[k], values[k]) = entry);
            }
        }
        Ok(self)
    }

    pub(super) fn into_parts(self) -> (Vec<usize>, Vec<u32>, Vec<T>) {
        (self.offsets, self.indices, self.values)
    }
}

/// Each call of a sort with a closure of its own would be compiled apart.
pub(super) fn sort_by_column<T>(entries: &mut [(u32, T)]) {
    entries.sort_unstable_by_key(|entry| entry.0);
}

/// [`Triangles::new`] from sorted rows.
pub(super) fn block<T: Scalar>(
    lower: Rows<T>,
    upper: Rows<T>,
    reciprocals: Vector<T>,
) -> Result<Triangles<T>, Error> {
    Triangles::new(0, |i| lower.row(i), |i| upper.row(i), reciprocals)
}
