//! Lists of entries in the file's order, with indices from 0.

use std::iter::repeat_n;

use super::error::Problem;
use super::memory::{extend, reserve};

#[derive(Default)]
pub(super) struct Triplets<T> {
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    pub values: Vec<T>,
}

impl<T: Copy> Triplets<T> {
    pub fn iter(&self) -> impl Iterator<Item = (u32, u32, T)> {
        let places = self.rows.iter().zip(&self.columns);
        places.zip(&self.values).map(|((&row, &column), &value)| (row, column, value))
    }

    #[inline]
    pub fn push(&mut self, row: u32, column: u32, value: T) {
        self.rows.push(row);
        self.columns.push(column);
        self.values.push(value);
    }

    /// Whether one more entry needs [`Self::reserve`].
    #[inline]
    pub fn is_full(&self) -> bool {
        let room = self.rows.capacity().min(self.columns.capacity()).min(self.values.capacity());
        self.values.len() == room
    }

    pub fn reserve(&mut self, more: usize) -> Result<(), Problem> {
        reserve(&mut self.rows, more)?;
        reserve(&mut self.columns, more)?;
        reserve(&mut self.values, more)
    }

    /// Moves each entry to the place that `place` gives it, or drops it.
    pub fn rearrange(&mut self, place: impl Fn(u32, u32) -> Option<(u32, u32)>) {
        let mut kept = 0;
        for k in 0..self.values.len() {
            if let Some(place) = place(self.rows[k], self.columns[k]) {
                (self.rows[kept], self.columns[kept]) = place;
                self.values[kept] = self.values[k];
                kept += 1;
            }
        }
        self.rows.truncate(kept);
        self.columns.truncate(kept);
        self.values.truncate(kept);
    }

    pub fn clear(&mut self) {
        self.rows.clear();
        self.columns.clear();
        self.values.clear();
    }
}

/// A list that grows with the entries that are really there, whatever the header declares.
///
/// As long as the entries come row by row, it holds each row's number once and not once an entry.
#[derive(Default)]
pub(super) struct List<T> {
    /// Each run's row and length. Either this or `triplets.rows` is empty.
    runs: Vec<(u32, u32)>,
    triplets: Triplets<T>,
}

/// Entries that came row by row.
pub(super) struct Runs<T> {
    /// Each run's row and length. The rows never fall.
    pub runs: Vec<(u32, u32)>,
    pub columns: Vec<u32>,
    pub values: Vec<T>,
}

impl<T> From<Triplets<T>> for List<T> {
    fn from(triplets: Triplets<T>) -> Self {
        Self { runs: Vec::new(), triplets }
    }
}

impl<T: Copy> List<T> {
    pub fn append(&mut self, block: &Triplets<T>) -> Result<(), Problem> {
        let last = self.runs.last().map(|&(row, _)| row);
        let in_order = block.rows.first().is_none_or(|&first| last <= Some(first));
        if self.triplets.rows.is_empty() && in_order && block.rows.is_sorted() {
            reserve(&mut self.runs, block.rows.len())?;
            let runs = block.rows.chunk_by(u32::eq);
            self.runs.extend(runs.map(|run| (run[0], run.len() as u32)));
        } else {
            self.expand()?;
            extend(&mut self.triplets.rows, &block.rows)?;
        }
        extend(&mut self.triplets.columns, &block.columns)?;
        extend(&mut self.triplets.values, &block.values)
    }

    fn expand(&mut self) -> Result<(), Problem> {
        let Triplets { rows, values, .. } = &mut self.triplets;
        reserve(rows, values.len() - rows.len())?;
        for (row, length) in std::mem::take(&mut self.runs) {
            rows.extend(repeat_n(row, length as usize));
        }
        Ok(())
    }

    pub fn into_triplets(mut self) -> Result<Triplets<T>, Problem> {
        self.expand()?;
        Ok(self.triplets)
    }

    /// The entries as runs, or the list back if they did not come row by row.
    pub fn into_runs(self) -> Result<Runs<T>, Self> {
        if !self.triplets.rows.is_empty() {
            return Err(self);
        }
        let Triplets { columns, values, .. } = self.triplets;
        Ok(Runs { runs: self.runs, columns, values })
    }
}
