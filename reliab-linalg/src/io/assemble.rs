//! Turns a list of entries into a sparse matrix or a dense vector.

use std::mem::swap;
use std::ops::Range;

use rayon::iter::ParallelExtend;

use super::entries::Entries;
use super::error::Problem;
use super::header::Symmetry;
use super::list::{Runs, Triplets};
use crate::{Csr, Scalar};

impl<T: Scalar> Entries<T> {
    /// The wanted rows as a matrix.
    pub fn into_csr(self) -> Result<Csr<T>, Problem> {
        let Self { header, rows, listed } = self;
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
        let matrix = Csr::from_parts(rows.len(), header.columns as usize, offsets, indices, values)
            .map_err(|error| Problem::new(error.to_string()))?;
        if matrix.nonzeros() < unsummed
            && let Some(k) = matrix.values().iter().position(|value| !value.is_finite())
        {
            let row = matrix.offsets().partition_point(|&offset| offset <= k) - 1;
            return Err(overflow(rows.start as usize + row, matrix.indices()[k] as usize));
        }
        Ok(matrix)
    }

    /// The wanted rows of the first column.
    pub fn first_column(self) -> Result<Vec<T>, Problem> {
        let first = self.rows.start as usize;
        let entries = Mirrored::new(self.listed.into_triplets()?, self.header.symmetry, self.rows)?;
        entries.first_column(|row| overflow(first + row, 0))
    }

    /// The first row of a matrix that was read whole and has no symmetry.
    pub fn first_row(self) -> Result<Vec<T>, Problem> {
        let mut listed = self.listed.into_triplets()?;
        swap(&mut listed.rows, &mut listed.columns);
        let transpose = Mirrored::new(listed, Symmetry::General, 0..self.header.columns)?;
        transpose.first_column(|column| overflow(0, column))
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
                let image = match symmetry {
                    Symmetry::Skew => -value,
                    Symmetry::Hermitian => value.conj(),
                    _ => value,
                };
                visit((j - rows.start) as usize, i, image);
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
        let mut upper = Vec::new();
        upper.try_reserve_exact(places().filter(|(i, j)| i < j).count())?;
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

    fn first_column(self, overflow: impl Fn(usize) -> Problem) -> Result<Vec<T>, Problem> {
        let mut x = zeros::<T>(self.rows.len())?;
        self.for_each(|row, column, value| {
            if column == 0 {
                // 0 + (−0) would lose the sign.
                x[row] = if x[row].is_zero() { value } else { x[row] + value };
            }
        });
        match x.iter().position(|value| !value.is_finite()) {
            Some(row) => Err(overflow(row)),
            None => Ok(x),
        }
    }
}

fn overflow(row: usize, column: usize) -> Problem {
    let (row, column) = (row + 1, column + 1);
    Problem::new(format!(
        "the repeated entries at ({row}, {column}) sum beyond the range of a 64-bit float"
    ))
}

/// The first touch of fresh memory is the costly part, so a long vector is filled in parallel.
fn zeros<T: Clone + Default + Send>(length: usize) -> Result<Vec<T>, Problem> {
    let mut zeros = Vec::new();
    zeros.try_reserve_exact(length)?;
    if length < 1 << 18 {
        zeros.resize(length, T::default());
    } else {
        zeros.par_extend(rayon::iter::repeat_n(T::default(), length));
    }
    Ok(zeros)
}

#[cfg(test)]
mod tests {
    use super::super::{header::Header, text::Text};
    use super::*;

    fn read(file: &str, rows: Range<u32>) -> Csr<f64> {
        let text = &mut Text::new(Box::new(file.as_bytes()));
        let header = Header::read(text, false).unwrap();
        Entries::read(text, header, rows).unwrap().into_csr().unwrap()
    }

    #[test]
    fn a_range_of_rows_is_that_part_of_the_whole_matrix() {
        for body in [
            "coordinate real general\n4 4 4\n1 1 1\n2 4 2\n3 1 3\n4 4 4\n",
            "coordinate real skew-symmetric\n4 4 3\n4 2 1\n2 1 2\n4 1 3\n",
            "array real symmetric\n4 4\n1\n2\n3\n4\n5\n6\n7\n8\n9\n10\n",
        ] {
            let file = format!("%%MatrixMarket matrix {body}");
            let (whole, part) = (read(&file, 0..4), read(&file, 1..3));
            assert_eq!((part.rows(), part.columns()), (2, 4));
            assert_eq!([part.row(0), part.row(1)], [whole.row(1), whole.row(2)]);
        }
    }
}
