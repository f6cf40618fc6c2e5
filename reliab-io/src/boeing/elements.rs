//! Elemental matrices: the sum of small dense ones, each on its own list of variables.

use reliab_linalg::Scalar;

use crate::error::Problem;
use crate::header::Symmetry;
use crate::list::Triplets;
use crate::memory::{collect, with_capacity};

/// A pattern lists no values, so nothing in the file backs the entries that its elements stand for.
pub(super) const MAX_PATTERN_ENTRIES: u64 = 10_000_000;

pub(super) struct Elements {
    /// Where each element's variables start, and their end.
    pub offsets: Vec<usize>,
    pub variables: Vec<u32>,
    pub symmetry: Symmetry,
}

impl Elements {
    fn iter(&self) -> impl Iterator<Item = &[u32]> {
        self.offsets.windows(2).map(|ends| &self.variables[ends[0]..ends[1]])
    }

    /// The first row that column `j` of an element stores.
    fn first_row(&self, j: usize) -> usize {
        match self.symmetry {
            Symmetry::General => 0,
            Symmetry::Skew => j + 1,
            _ => j,
        }
    }

    /// The number of values that the elements store. Too large a number saturates.
    pub fn entries(&self) -> u64 {
        let columns =
            self.iter().flat_map(|it| (0..it.len()).map(|j| it.len() - self.first_row(j)));
        columns.fold(0, |count, length| count.saturating_add(length as u64))
    }

    /// The row and the column of each value.
    pub fn places(&self) -> Result<(Vec<u32>, Vec<u32>), Problem> {
        let count = self.entries() as usize;
        let (mut rows, mut columns) = (with_capacity(count)?, with_capacity(count)?);
        for element in self.iter() {
            for (j, &column) in element.iter().enumerate() {
                rows.extend(&element[self.first_row(j)..]);
                columns.resize(rows.len(), column);
            }
        }
        Ok((rows, columns))
    }

    /// Each place of a pattern once, however many elements share it.
    pub fn distinct_places(&self) -> Result<(Vec<u32>, Vec<u32>), Problem> {
        let ((rows, columns), is_general) = (self.places()?, self.symmetry == Symmetry::General);
        let lower = |(i, j)| if is_general || i > j { (i, j) } else { (j, i) };
        let mut places = collect(rows.into_iter().zip(columns).map(lower))?;
        places.sort_unstable();
        places.dedup();
        Ok((collect(places.iter().map(|it| it.0))?, collect(places.iter().map(|it| it.1))?))
    }
}

/// Moves all entries to the lower triangle, since an element's variables may come in any order.
pub(super) fn fold<T: Scalar>(entries: &mut Triplets<T>, symmetry: Symmetry) {
    let places = entries.rows.iter_mut().zip(&mut entries.columns);
    for ((i, j), value) in places.zip(&mut entries.values) {
        if symmetry != Symmetry::General && i < j {
            (*i, *j, *value) = (*j, *i, symmetry.image(*value));
        }
    }
}
