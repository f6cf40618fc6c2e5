//! Turns a list of entries into a sparse matrix or a dense vector.

use std::mem::swap;
use std::ops::Range;

use reliab_linalg::{Csr, Scalar, Vector, team};

use super::binary::sparse::expand;
use super::entries::{Body, Entries};
use super::error::Problem;
use super::header::Symmetry;
use super::list::{List, Runs, Triplets};
use super::memory::{collect, with_capacity, zeros};

impl<T: Scalar> Entries<T> {
    /// The wanted rows as a matrix.
    pub fn into_csr(self) -> Result<Csr<T>, Problem> {
        let (header, rows) = (self.header, self.rows.len());
        self.assemble().map_err(|problem| header.with_need::<T>(problem, rows))
    }

    fn assemble(self) -> Result<Csr<T>, Problem> {
        let Self { header, rows, body, .. } = self;
        let (offsets, mut indices, values) = match body {
            Body::Rows { offsets, indices, values } => (offsets, indices, values),
            body => compress(body.into_list(rows.start)?, header.symmetry, rows.clone())?,
        };
        indices.shrink_to_fit();
        let (unsummed, columns) = (values.len(), header.columns as usize);
        let matrix = Csr::from_storage(rows.len(), columns, offsets, indices, values)?;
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
        if let Body::Columns(mut columns) = self.body {
            columns.truncate(count as usize);
            return Ok(columns);
        }
        let first = self.rows.start as usize;
        let mut listed = self.body.into_list(self.rows.start)?.into_triplets()?;
        if !transposed {
            let entries = Mirrored::new(listed, self.header.symmetry, self.rows)?;
            return entries.columns(count, |row, column| overflow(first + row, column));
        }
        swap(&mut listed.rows, &mut listed.columns);
        let transpose = Mirrored::new(listed, Symmetry::General, 0..self.header.columns)?;
        transpose.columns(count, |column, row| overflow(row, column))
    }
}

impl<T: Scalar> Body<T> {
    /// The entries, given the number of the first wanted row.
    fn into_list(self, first: u32) -> Result<List<T>, Problem> {
        let mut triplets = Triplets::default();
        match self {
            Self::Listed(list) => return Ok(list),
            Self::Rows { offsets, indices, values } => {
                (triplets.rows, triplets.columns) = (expand(&offsets)?, indices);
                triplets.rows.iter_mut().for_each(|row| *row += first);
                triplets.values = collect(values.iter().copied())?;
            }
            Self::Columns(columns) => {
                for (j, x) in (0..).zip(columns) {
                    triplets.reserve(x.len())?;
                    (first..).zip(x).for_each(|(i, value)| triplets.push(i, j, value));
                }
            }
        }
        Ok(triplets.into())
    }
}

/// The offsets, the column indices and the values of some rows.
type Compressed<T> = (Vec<usize>, Vec<u32>, Vector<T>);

fn compress<T: Scalar>(
    listed: List<T>,
    symmetry: Symmetry,
    rows: Range<u32>,
) -> Result<Compressed<T>, Problem> {
    let mut offsets = zeros::<usize>(rows.len() + 1)?;
    let runs = if symmetry == Symmetry::General { listed.into_runs() } else { Err(listed) };
    let (indices, values) = match runs {
        // Entries that came row by row already are the matrix's arrays.
        Ok(Runs { runs, columns, values }) => {
            for (row, length) in runs {
                offsets[(row - rows.start) as usize + 1] += length as usize;
            }
            for row in 1..offsets.len() {
                offsets[row] += offsets[row - 1];
            }
            let mut aligned = Vector::try_zeros(values.len())?;
            team::by_chunks(&mut aligned, |part, copy| copy.copy_from_slice(&values[part]));
            (columns, aligned)
        }
        Err(listed) => {
            Mirrored::new(listed.into_triplets()?, symmetry, rows)?.sort_by_row(&mut offsets)?
        }
    };
    Ok((offsets, indices, values))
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
    fn sort_by_row(self, offsets: &mut [usize]) -> Result<(Vec<u32>, Vector<T>), Problem> {
        // `next[i]` moves from the start of row i to its end, which is `offsets[i + 1]`.
        let next = &mut offsets[1..];
        self.for_each(|row, _, _| next[row] += 1);
        let mut total = 0;
        for slot in next.iter_mut() {
            total += std::mem::replace(slot, total);
        }
        let (mut indices, mut values) = (zeros(total)?, Vector::try_zeros(total)?);
        let slots = &mut *values;
        self.for_each(|row, column, value| {
            (indices[next[row]], slots[next[row]]) = (column, value);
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
                "both ({0}, {1}) and ({1}, {0}) are listed, though the declared symmetry implies \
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
