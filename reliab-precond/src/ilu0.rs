//! Incomplete LU on the pattern of the matrix.

use std::ops::Range;

use reliab_core::Vector;
use reliab_linalg::interrupt::{self, Poller};
use reliab_linalg::{Csr, Error, Scalar, Triangles, fallible};

use super::dense_lines::{dense_last, has_long_row};
use super::factors::{Factors, Form, reciprocal};

/// A pivot row this many times as long as the row that it updates is searched and not read through.
/// A dense row and column would otherwise take quadratic time.
const DENSE_ROW: usize = 32;

/// ILU(0): Gaussian elimination that drops all fill. A diagonal entry that is not stored counts as
/// a stored zero.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ilu0 {
    blocks: usize,
    relaxation: f64,
    dense_last: bool,
}

impl Default for Ilu0 {
    fn default() -> Self {
        Self::new()
    }
}

impl Ilu0 {
    /// Factors of the whole matrix.
    pub const fn new() -> Self {
        Self { blocks: 1, relaxation: 0.0, dense_last: false }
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

    /// Eliminates the unknowns that have a dense row or column last, wherever they stand. Taken
    /// early, such an unknown has most of its fill dropped, and a Lagrange multiplier has no pivot.
    /// If any has to move, the factors are one block.
    #[must_use]
    pub const fn dense_last(mut self, dense_last: bool) -> Self {
        self.dense_last = dense_last;
        self
    }

    /// Factors `a`, or names the row of a zero pivot.
    #[inline(never)]
    pub fn factor<T: Scalar>(self, a: &Csr<T>) -> Result<Factors<T>, Error> {
        a.square_size()?;
        if self.blocks == 0 {
            return Err(Error::Parameter("the number of blocks must be at least 1".into()));
        }
        if !(0.0..=1.0).contains(&self.relaxation) {
            return Err(Error::Parameter("ILU(0)'s relaxation must be from 0 to 1".into()));
        }
        let natural = || self.in_order(a);
        if self.dense_last && has_long_row(a.pattern()) {
            return self.reordered(a)?.map_or_else(natural, Ok);
        }
        // Dense columns take a pass to find, and by themselves do no harm but to a pivot.
        match natural() {
            Err(error @ Error::ZeroPivot { .. }) if self.dense_last => {
                self.reordered(a)?.ok_or(error)
            }
            factors => factors,
        }
    }

    /// The factors of the rows as they stand. Any columns past the last row are left out.
    pub(super) fn in_order<T: Scalar>(self, a: &Csr<T>) -> Result<Factors<T>, Error> {
        let (size, count) = (a.rows(), self.blocks.min(a.rows().max(1)));
        let block = |k| factor_block(a, size * k / count..size * (k + 1) / count, self.relaxation);
        let mut blocks = interrupt::map(count, &block)?;
        blocks.iter_mut().try_for_each(Triangles::share_values)?;
        Ok(Factors::new(blocks))
    }

    /// The factors with the dense lines last, unless that is the natural order.
    fn reordered<T: Scalar>(self, a: &Csr<T>) -> Result<Option<Factors<T>>, Error> {
        let Some(order) = dense_last(a)? else { return Ok(None) };
        let block = factor_block(&a.permuted(&order)?, 0..order.len(), self.relaxation)
            .map_err(|error| error.renumbered(|k| order[k] as usize))?;
        let pivots = [fallible::collect(order.iter().copied())?, order];
        Factors::permuted(Form::Sliced(vec![block]), pivots, None).map(Some)
    }
}

fn factor_block<T: Scalar>(
    a: &Csr<T>,
    rows: Range<usize>,
    relaxation: f64,
) -> Result<Triangles<T>, Error> {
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
    // The sum of each row of U, which the relaxation needs once for each entry below its pivot.
    let mut sum_storage = Vector::<T>::try_zeros(if relaxation > 0.0 { rows.len() } else { 0 })?;
    let (sums, mut poller) = (&mut *sum_storage, Poller::default());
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
        let (mut updates, mut touched) = (T::zero(), columns.len());
        for k in span(i, lower) {
            let j = local(k);
            let multiplier = work[j] * inverted[j];
            values[k] = multiplier;
            let above = span(j, cuts[j][1]);
            let (pivot_columns, pivot_row) = (&indices[above.clone()], &values[above]);
            touched += pivot_row.len();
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
                updates += multiplier * sums[j];
            }
        }
        span(i, upper).for_each(|k| values[k] = work[local(k)]);
        if relaxation > 0.0 {
            sums[i] = values[span(i, upper)].iter().copied().sum();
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
        poller.row(i, cuts.len(), touched)?;
    }
    let cuts = &*cuts;
    let part = |entries: Range<usize>| (&indices[entries.clone()], &storage[entries]);
    Triangles::new(first, |i| part(span(i, cuts[i][0])), |i| part(span(i, cuts[i][1])), reciprocals)
}
