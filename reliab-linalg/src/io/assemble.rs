//! Turns a list of entries into a sparse matrix or a dense vector.

use std::mem::swap;
use std::ops::Range;

use super::entries::Entries;
use super::error::Problem;
use super::header::Symmetry;
use super::list::{Runs, Triplets};
use super::memory::{with_capacity, zeros};
use crate::{Csr, Scalar};

impl<T: Scalar> Entries<T> {
    /// The wanted rows as a matrix.
    pub fn into_csr(self) -> Result<Csr<T>, Problem> {
        let (header, rows) = (self.header, self.rows.len());
        self.assemble().map_err(|problem| header.with_need::<T>(problem, rows))
    }

    fn assemble(self) -> Result<Csr<T>, Problem> {
        let Self { header, rows, listed, .. } = self;
        let mut offsets = zeros::<usize>(rows.len() + 1)?;
        let runs = match header.symmetry {
            Symmetry::General => listed.into_runs(),
            _ => Err(listed),
        };
        let (mut indices, values) = match runs {
            // Entries that came row by row already are the matrix's arrays.
            Ok(Runs { runs, columns, values }) => {
                for (row, length) in runs {
                    offsets[(row - rows.start) as usize + 1] += length as usize;
                }
                for row in 1..offsets.len() {
                    offsets[row] += offsets[row - 1];
                }
                (columns, values)
            }
            Err(listed) => Mirrored::new(listed.into_triplets()?, header.symmetry, rows.clone())?
                .sort_by_row(&mut offsets)?,
        };
        indices.shrink_to_fit();
        let unsummed = values.len();
        let matrix =
            Csr::from_parts(rows.len(), header.columns as usize, offsets, indices, values)?;
        if matrix.nonzeros() < unsummed
            && let Some(k) = matrix.values().iter().position(|value| !value.is_finite())
        {
            let row = matrix.offsets().partition_point(|&offset| offset <= k) - 1;
            return Err(overflow(rows.start as usize + row, matrix.indices()[k] as usize));
        }
        Ok(matrix)
    }

    /// The wanted rows of the first `count` columns. Only a matrix that was read whole and has no
    /// symmetry may be `transposed`.
    pub fn into_columns(self, transposed: bool, count: u32) -> Result<Vec<Vec<T>>, Problem> {
        let (first, mut listed) = (self.rows.start as usize, self.listed.into_triplets()?);
        if !transposed {
            let entries = Mirrored::new(listed, self.header.symmetry, self.rows)?;
            return entries.columns(count, |row, column| overflow(first + row, column));
        }
        swap(&mut listed.rows, &mut listed.columns);
        let transpose = Mirrored::new(listed, Symmetry::General, 0..self.header.columns)?;
        transpose.columns(count, |column, row| overflow(row, column))
    }
}

/// The entries that a list stands for under a symmetry, within a range of rows.
struct Mirrored<T> {
    listed: Triplets<T>,
    symmetry: Symmetry,
    rows: Range<u32>,
}

impl<T: Scalar> Mirrored<T> {
    fn new(listed: Triplets<T>, symmetry: Symmetry, rows: Range<u32>) -> Result<Self, Problem> {
        let entries = Self { listed, symmetry, rows };
        entries.check_triangles()?;
        Ok(entries)
    }

    /// Visits each entry and mirror image in the wanted rows, which are numbered from 0.
    fn for_each(&self, mut visit: impl FnMut(usize, u32, T)) {
        let (rows, symmetry) = (&self.rows, self.symmetry);
        for (i, j, value) in self.listed.iter() {
            if rows.contains(&i) {
                visit((i - rows.start) as usize, j, value);
            }
            if symmetry != Symmetry::General && i != j && rows.contains(&j) {
                visit((j - rows.start) as usize, i, symmetry.image(value));
            }
        }
    }

    /// A stable counting sort, so entries that come column by column give sorted rows.
    fn sort_by_row(self, offsets: &mut [usize]) -> Result<(Vec<u32>, Vec<T>), Problem> {
        // `next[i]` moves from the start of row i to its end, which is `offsets[i + 1]`.
        let next = &mut offsets[1..];
        self.for_each(|row, _, _| next[row] += 1);
        let mut total = 0;
        for slot in next.iter_mut() {
            total += std::mem::replace(slot, total);
        }
        let (mut indices, mut values) = (zeros(total)?, zeros(total)?);
        self.for_each(|row, column, value| {
            (indices[next[row]], values[next[row]]) = (column, value);
            next[row] += 1;
        });
        Ok((indices, values))
    }

    /// Either triangle may stand for the other. An entry listed in both may be meant once or twice.
    fn check_triangles(&self) -> Result<(), Problem> {
        let places = || self.listed.iter().map(|(i, j, _)| (i, j));
        if self.symmetry == Symmetry::General || !places().any(|(i, j)| i > j) {
            return Ok(());
        }
        let mut upper = with_capacity(places().filter(|(i, j)| i < j).count())?;
        upper.extend(places().filter(|(i, j)| i < j));
        upper.sort_unstable();
        match places().find(|&(i, j)| upper.binary_search(&(j, i)).is_ok()) {
            None => Ok(()),
            Some((i, j)) => Err(Problem::new(format!(
                "both ({0}, {1}) and ({1}, {0}) are listed, though the banner's symmetry implies \
                 one from the other; list one triangle, or declare the matrix `general`",
                i + 1,
                j + 1
            ))),
        }
    }

    fn columns(
        self,
        count: u32,
        overflow: impl Fn(usize, usize) -> Problem,
    ) -> Result<Vec<Vec<T>>, Problem> {
        let need = u128::from(count) * self.rows.len() as u128 * size_of::<T>() as u128;
        let columns: Result<Vec<_>, _> = (0..count).map(|_| zeros::<T>(self.rows.len())).collect();
        let mut columns = columns.map_err(|problem| problem.needing(need))?;
        self.for_each(|row, column, value| {
            if let Some(x) = columns.get_mut(column as usize) {
                // 0 + (−0) would lose the sign.
                x[row] = if x[row].is_zero() { value } else { x[row] + value };
            }
        });
        for (column, x) in columns.iter().enumerate() {
            if let Some(row) = x.iter().position(|value| !value.is_finite()) {
                return Err(overflow(row, column));
            }
        }
        Ok(columns)
    }
}

fn overflow(row: usize, column: usize) -> Problem {
    let (row, column) = (row + 1, column + 1);
    Problem::new(format!(
        "the repeated entries at ({row}, {column}) sum beyond the range of a 64-bit float"
    ))
}
