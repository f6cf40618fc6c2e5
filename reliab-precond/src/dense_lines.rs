//! Dense rows and columns, such as those of a constraint on a mean or of a circuit's ground.
//!
//! One that is eliminated early fills all the rows that it meets, so they are kept for last.

use reliab_linalg::interrupt::Poller;
use reliab_linalg::{Csr, Error, Scalar, Sparsity, fallible};

/// A long line has this many times the mean number of entries, which no mesh gives.
const LONG: usize = 10;

/// A dense line is long, and has more than this many times `√n` entries. AMD has the same rule, and
/// so orders all of them last.
const DENSE: f64 = 10.0;

/// Which rows and columns of a square matrix are dense.
#[derive(Default)]
pub(super) struct DenseLines {
    /// Each is empty if none is dense.
    rows: Vec<bool>,
    columns: Vec<bool>,
    count: usize,
}

fn long(a: &Sparsity) -> usize {
    LONG * a.indices().len().div_ceil(a.rows().max(1))
}

/// Whether some row is far longer than the mean. This reads the offsets alone.
pub(super) fn has_long_row(a: &Sparsity) -> bool {
    let long = long(a);
    a.offsets().windows(2).any(|ends| ends[1] - ends[0] > long)
}

impl DenseLines {
    pub(super) fn of(a: &Sparsity) -> Result<Self, Error> {
        Self::with(a, &|_| false)
    }

    /// The long lines that are dense, or for whose number `doubtful` holds.
    fn with(a: &Sparsity, doubtful: &dyn Fn(usize) -> bool) -> Result<Self, Error> {
        let (size, long) = (a.rows(), long(a));
        // AMD does not count the diagonal.
        let dense = (DENSE * (size as f64).sqrt()) as usize + 1;
        let (mut heights, mut poller) = (fallible::filled(size, 0_u32)?, Poller::default());
        for i in 0..size {
            a.row(i).iter().for_each(|&j| heights[j as usize] += 1);
            poller.step(a.row(i).len())?;
        }
        let mut count = 0;
        let mut marks = |len: &dyn Fn(usize) -> usize| {
            let is_dense = |k: usize| len(k) > long && (len(k) > dense || doubtful(k));
            let found = (0..size).filter(|&k| is_dense(k)).count();
            count += found;
            fallible::collect((0..if found > 0 { size } else { 0 }).map(is_dense))
        };
        let (rows, columns) = (marks(&|i| a.row(i).len())?, marks(&|j| heights[j] as usize)?);
        Ok(Self { rows, columns, count })
    }

    /// The dense rows and the dense columns together.
    pub(super) fn count(&self) -> usize {
        self.count
    }

    #[inline]
    pub(super) fn has_row(&self, i: usize) -> bool {
        self.rows.get(i) == Some(&true)
    }

    #[inline]
    pub(super) fn has_column(&self, j: usize) -> bool {
        self.columns.get(j) == Some(&true)
    }
}

/// `order`, with the numbers for which `last` holds moved to its end.
fn postponed(
    order: impl ExactSizeIterator<Item = u32> + Clone,
    last: impl Fn(usize) -> bool,
) -> Result<Vec<u32>, Error> {
    let mut moved = fallible::with_capacity(order.len())?;
    for wanted in [false, true] {
        moved.extend(order.clone().filter(|&k| last(k as usize) == wanted));
    }
    Ok(moved)
}

/// An order of the unknowns in which those with a dense row or column come last, unless they do
/// already. So do those with a long one and a zero on the diagonal, as a Lagrange multiplier has.
pub(super) fn dense_last<T: Scalar>(a: &Csr<T>) -> Result<Option<Vec<u32>>, Error> {
    let dense = DenseLines::with(a.pattern(), &|k| a.get(k, k) == T::zero())?;
    let last = |k: usize| dense.has_row(k) || dense.has_column(k);
    let is_ordered = dense.count() == 0 || (0..a.rows()).map(last).is_sorted();
    (!is_ordered).then(|| postponed(0..a.rows() as u32, last)).transpose()
}
