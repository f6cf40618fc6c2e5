//! Incomplete LU on the pattern of the matrix.

use std::ops::Range;

use reliab_core::Vector;

use super::factors::{Block, Factors, reciprocal};
use crate::kernel::team;
use crate::{Csr, Error, Scalar};

/// A pivot row this many times as long as the row that it updates is searched and not read through.
/// A dense row and column would otherwise take quadratic time.
const DENSE_ROW: usize = 32;

/// ILU(0): Gaussian elimination that drops all fill. A diagonal entry that is not stored counts as
/// a stored zero.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ilu0 {
    blocks: usize,
    relaxation: f64,
}

impl Default for Ilu0 {
    fn default() -> Self {
        Self::new()
    }
}

impl Ilu0 {
    /// Factors of the whole matrix.
    pub const fn new() -> Self {
        Self { blocks: 1, relaxation: 0.0 }
    }

    /// Drops the entries outside this many diagonal blocks (block Jacobi), which are then factored
    /// and solved in parallel.
    #[must_use]
    pub const fn blocks(mut self, blocks: usize) -> Self {
        self.blocks = blocks;
        self
    }

    /// Moves this share, from 0 to 1, of each row's dropped fill to its pivot (Axelsson and
    /// Lindskog's relaxed ILU). It suits diffusion problems, and can ruin the factors of others.
    #[must_use]
    pub const fn relaxation(mut self, share: f64) -> Self {
        self.relaxation = share;
        self
    }

    /// Factors `a`, or names the row of a zero pivot.
    pub fn factor<T: Scalar>(self, a: &Csr<T>) -> Result<Factors<T>, Error> {
        let size = a.square_size()?;
        if self.blocks == 0 {
            return Err(Error::Parameter("the number of blocks must be at least 1".into()));
        }
        if !(0.0..=1.0).contains(&self.relaxation) {
            return Err(Error::Parameter("ILU(0)'s relaxation must be from 0 to 1".into()));
        }
        let count = self.blocks.min(size.max(1));
        let blocks = team::map(count, count, |k| {
            factor_block(a, size * k / count..size * (k + 1) / count, self.relaxation)
        });
        Ok(Factors::new(blocks.into_iter().collect::<Result<_, _>>()?))
    }
}

fn factor_block<T: Scalar>(
    a: &Csr<T>,
    rows: Range<usize>,
    relaxation: f64,
) -> Result<Block<T>, Error> {
    let (first, offsets) = (rows.start, &a.offsets()[rows.start..=rows.end]);
    let entries = offsets[0]..offsets[rows.len()];
    let indices = &a.indices()[entries.clone()];
    let span = |i: usize, [from, to]: [u32; 2]| {
        let start = offsets[i] - entries.start;
        start + from as usize..start + to as usize
    };
    let (mut storage, mut reciprocals) =
        (Vector::try_zeros(entries.len())?, Vector::try_zeros(rows.len())?);
    let (values, inverted) = (&mut *storage, &mut *reciprocals);
    // Where the lower and the upper part of each row begin and end, from the start of the row.
    let mut cut_storage = Vector::<u32>::try_zeros(4 * rows.len())?;
    let cuts = cut_storage.as_chunks_mut::<2>().0.as_chunks_mut::<2>().0;
    // The row is scattered here. Updates outside its pattern land in entries that are never read.
    let mut scattered = Vector::<T>::try_zeros(rows.len())?;
    let work = &mut *scattered;
    let local = |k: usize| indices[k] as usize - first;

    for i in 0..rows.len() {
        let (columns, row) = a.row(first + i);
        let mut k = 0;
        let [from, diagonal, above, to] =
            [first, first + i, first + i + 1, rows.end].map(|column| {
                while columns.get(k).is_some_and(|&j| (j as usize) < column) {
                    k += 1;
                }
                k as u32
            });
        let (lower, upper) = ([from, diagonal], [above, to]);
        work[i] = T::zero();
        for k in from as usize..to as usize {
            work[columns[k] as usize - first] = row[k];
        }
        let mut updates = T::zero();
        for k in span(i, lower) {
            let j = local(k);
            let multiplier = work[j] * inverted[j];
            values[k] = multiplier;
            let above = span(j, cuts[j][1]);
            let (pivot_columns, pivot_row) = (&indices[above.clone()], &values[above]);
            let mut update = |column: u32, u: T| work[column as usize - first] -= multiplier * u;
            if pivot_row.len() > DENSE_ROW * columns.len() {
                let (left, right) = (&columns[..diagonal as usize], &columns[upper[0] as usize..]);
                let wanted = left.iter().chain(right).copied().chain([(first + i) as u32]);
                let found = wanted.filter_map(|column| pivot_columns.binary_search(&column).ok());
                found.for_each(|at| update(pivot_columns[at], pivot_row[at]));
            } else {
                pivot_columns.iter().zip(pivot_row).for_each(|(&column, &u)| update(column, u));
            }
            if relaxation > 0.0 {
                updates += multiplier * pivot_row.iter().copied().sum();
            }
        }
        span(i, upper).for_each(|k| values[k] = work[local(k)]);
        if relaxation > 0.0 {
            // The fill that was dropped is all the updates, less those that the row's entries took.
            let change = |k: usize| row[k] - work[columns[k] as usize - first];
            let mut taken: T = (from as usize..to as usize).map(change).sum();
            if diagonal == upper[0] {
                taken -= work[i];
            }
            work[i] -= T::from_f64(relaxation) * (updates - taken);
        }
        inverted[i] = reciprocal(work[i], first + i)?;
        cuts[i] = [lower, upper];
    }
    let cuts = &*cuts;
    let part = |entries: Range<usize>| (&indices[entries.clone()], &storage[entries]);
    Block::new(first, |i| part(span(i, cuts[i][0])), |i| part(span(i, cuts[i][1])), reciprocals)
}
