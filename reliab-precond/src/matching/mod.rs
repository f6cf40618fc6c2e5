//! A matching of rows to columns that maximises the product of the matched entries, by shortest
//! augmenting paths, and the scaling that its dual variables give.
//!
//! Duff and Koster, *On algorithms for permuting large entries to the diagonal of a sparse matrix*
//! (2001).

mod start;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use reliab_linalg::interrupt::Poller;
use reliab_linalg::kernel::modulus;
use reliab_linalg::{Csr, Error, Scalar, Scaling, Sparsity, fallible};

use super::Ordering;
use super::dense_lines::DenseLines;

const NONE: u32 = u32::MAX;

/// The searches may look at each entry this many times. Rows that are left are matched at will.
const PASSES: usize = 200;

pub(super) struct Matching {
    /// The row that is matched to each column.
    pub(super) row_of: Vec<u32>,
    /// Base-2 logarithms of scales that make matched entries 1 and no entry larger.
    row_exponents: Vec<f64>,
    column_exponents: Vec<f64>,
    /// Whether some row was proved to have no column of its own, so that the matrix is singular.
    pub(super) deficient: bool,
}

impl Matching {
    /// The scales of the duals, or an equilibration if those span more than `T` can.
    pub(super) fn scaling<T: Scalar>(&self, a: &Csr<T>) -> Result<Scaling, Error> {
        Scaling::from_exponents::<T>(&self.row_exponents, &self.column_exponents)?
            .map_or_else(|| Scaling::try_equilibrate(a), Ok)
    }
}

struct Search<'a> {
    offsets: &'a [usize],
    indices: &'a [u32],
    /// `−log₂|aᵢⱼ|`. The duals keep `cost − u[i] − v[j]` at 0 for matched entries, and never below.
    cost: Vec<f64>,
    slack: f64,
    u: Vec<f64>,
    v: Vec<f64>,
    row_of: Vec<u32>,
    column_of: Vec<u32>,
    distance: Vec<f64>,
    reached_from: Vec<u32>,
    touched: Vec<u32>,
    settled: Vec<u32>,
    /// Distances are not negative, so their bits sort as they do.
    heap: BinaryHeap<Reverse<(u64, u32)>>,
    work: usize,
    poller: Poller,
}

/// With an `earlier` ordering of like values, it starts from that one's matching and scales. A match may be
/// 2 to the power `slack` below the best, which spares most of the searches.
pub(super) fn maximum_product<T: Scalar>(
    a: &Csr<T>,
    slack: f64,
    earlier: Option<&Ordering>,
) -> Result<Matching, Error> {
    let cost = |&value: &T| -modulus(value).clamp(0.0, f64::MAX).log2();
    least_cost(a.pattern(), fallible::collect(a.values().iter().map(cost))?, slack, earlier)
}

fn least_cost(
    a: &Sparsity,
    cost: Vec<f64>,
    slack: f64,
    earlier: Option<&Ordering>,
) -> Result<Matching, Error> {
    let (size, dense) = (a.rows(), DenseLines::of(a)?);
    let mut search = Search {
        offsets: a.offsets(),
        indices: a.indices(),
        cost,
        slack,
        u: fallible::filled(size, 0.0)?,
        v: fallible::filled(size, f64::INFINITY)?,
        row_of: fallible::filled(size, NONE)?,
        column_of: fallible::filled(size, NONE)?,
        distance: fallible::filled(size, f64::INFINITY)?,
        reached_from: fallible::filled(size, NONE)?,
        touched: fallible::with_capacity(size)?,
        settled: fallible::with_capacity(size)?,
        heap: BinaryHeap::new(),
        work: 0,
        poller: Poller::default(),
    };
    match earlier {
        Some(earlier) => search.start_from(earlier, &dense)?,
        None => search.start(&dense)?,
    }
    // A search reads only rows that are matched, so those of the sparse rows read no dense one.
    let mut deficient = false;
    for are_dense in [false, true] {
        let rows = (0..size).filter(|&row| dense.has_row(row) == are_dense);
        search.match_greedily(rows.clone())?;
        for row in rows {
            if search.column_of[row] == NONE && search.work <= PASSES * a.indices().len() {
                deficient |= !search.augment(row)?;
            }
        }
        if !are_dense {
            search.fit_rows((0..size).filter(|&row| dense.has_row(row)), |_| true)?;
        }
    }
    let Search { mut row_of, column_of, u, v, .. } = search;
    let free_rows = (0..size as u32).filter(|&row| column_of[row as usize] == NONE);
    row_of
        .iter_mut()
        .filter(|row| **row == NONE)
        .zip(free_rows)
        .for_each(|(slot, row)| *slot = row);
    Ok(Matching { row_of, row_exponents: u, column_exponents: v, deficient })
}

impl Search<'_> {
    fn span(&self, row: usize) -> std::ops::Range<usize> {
        self.offsets[row]..self.offsets[row + 1]
    }

    fn reduced(&self, row: usize, k: usize) -> f64 {
        (self.cost[k] - self.v[self.indices[k] as usize] - self.u[row]).max(0.0)
    }

    /// Dijkstra's search from an unmatched row to the nearest unmatched column.
    fn augment(&mut self, root: usize) -> Result<bool, Error> {
        let (mut row, mut so_far) = (root, 0.0);
        let (mut end, mut length) = (NONE, f64::INFINITY);
        loop {
            let (len, waiting) = (self.span(row).len(), self.heap.len());
            self.work += len;
            self.poller.step(len)?;
            self.heap
                .try_reserve(len)
                .map_err(|_| fallible::refused::<(u64, u32)>(2 * waiting + len))?;
            for k in self.span(row) {
                let (column, distance) = (self.indices[k], so_far + self.reduced(row, k));
                let known = &mut self.distance[column as usize];
                if distance < known.min(length) {
                    if std::mem::replace(known, distance).is_infinite() {
                        self.touched.push(column);
                    }
                    self.reached_from[column as usize] = row as u32;
                    if self.row_of[column as usize] == NONE {
                        (end, length) = (column, distance);
                    } else {
                        self.heap.push(Reverse((distance.to_bits(), column)));
                    }
                }
            }
            let is_current = |&Reverse((bits, column)): &Reverse<(u64, u32)>| {
                bits == self.distance[column as usize].to_bits()
            };
            match std::iter::from_fn(|| self.heap.pop()).find(is_current) {
                Some(Reverse((bits, column))) if f64::from_bits(bits) + self.slack < length => {
                    self.settled.push(column);
                    (row, so_far) = (self.row_of[column as usize] as usize, f64::from_bits(bits));
                }
                next => {
                    length =
                        next.map_or(length, |Reverse((bits, _))| length.min(f64::from_bits(bits)));
                    break;
                }
            }
        }
        if end != NONE {
            self.flip_path(root, end, length);
        }
        self.touched.drain(..).for_each(|column| self.distance[column as usize] = f64::INFINITY);
        self.settled.clear();
        self.heap.clear();
        Ok(end != NONE)
    }

    fn flip_path(&mut self, root: usize, mut column: u32, length: f64) {
        self.u[root] += length;
        for &settled in &self.settled {
            let slack = length - self.distance[settled as usize];
            self.v[settled as usize] -= slack;
            self.u[self.row_of[settled as usize] as usize] += slack;
        }
        while column != NONE {
            let row = self.reached_from[column as usize];
            self.row_of[column as usize] = row;
            column = std::mem::replace(&mut self.column_of[row as usize], column);
        }
    }
}
