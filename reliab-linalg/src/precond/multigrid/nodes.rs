//! The unknowns that belong to one point of a mesh, and the order of those points.

use std::ops::Range;

use super::product::Formed;
use crate::interrupt::Poller;
use crate::kernel::modulus;
use crate::{Csr, Error, Scalar, fallible};

/// The rows that a matrix is judged by.
const SAMPLE: usize = 128;

/// The sizes that are looked for: up to the six unknowns of a shell.
const BLOCK_SIZES: [usize; 5] = [6, 5, 4, 3, 2];

/// The share of the sample that must agree on a block size. Rows at a boundary may not.
const AGREEMENT: f64 = 0.8;

/// Columns this close are in the same or the next line of the cache.
const NEAR: usize = 32;

const AHEAD: usize = 16;

/// Runs of consecutive unknowns, and the vectors that the coarse levels must be able to form.
pub(super) struct Nodes<T> {
    /// Where each node begins, and the end. It is empty if each has one unknown.
    pub(super) starts: Vec<u32>,
    /// The near null space by rows, `vectors` entries for each unknown.
    pub(super) near_null: Vec<T>,
    pub(super) vectors: usize,
}

impl<T: Scalar> Nodes<T> {
    /// `size` unknowns in blocks, where `entry(i, k)` is that of vector `k` for unknown `i`.
    pub(super) fn new(
        (size, block_size): (usize, usize),
        vectors: usize,
        entry: impl Fn(usize, usize) -> T,
    ) -> Result<Self, Error> {
        let count = if block_size * vectors == 1 { 0 } else { size / block_size + 1 };
        let mut near_null = fallible::with_capacity(size * vectors)?;
        (0..size).for_each(|i| near_null.extend((0..vectors).map(|k| entry(i, k))));
        let starts = fallible::collect((0..count).map(|node| (node * block_size) as u32))?;
        Ok(Self { starts, near_null, vectors })
    }

    pub(super) fn constant(size: usize) -> Result<Self, Error> {
        Self::new((size, 1), 1, |_, _| T::one())
    }

    pub(super) fn is_scalar(&self) -> bool {
        self.starts.is_empty()
    }

    pub(super) fn unknowns(&self, node: usize) -> Range<usize> {
        self.starts[node] as usize..self.starts[node + 1] as usize
    }

    /// The node of each unknown.
    pub(super) fn owners(&self) -> Result<Vec<u32>, Error> {
        let mut owners = fallible::filled(self.near_null.len() / self.vectors, 0)?;
        (1..self.starts.len())
            .for_each(|next| owners[self.unknowns(next - 1)].fill(next as u32 - 1));
        Ok(owners)
    }

    /// The matrix of the norms of the blocks of the scaled `a`, negative beside the diagonal.
    pub(super) fn condense(&self, a: &Csr<T>, diagonal: &[T]) -> Result<Csr<T>, Error> {
        let (count, owners) = (self.starts.len() - 1, self.owners()?);
        let scales =
            fallible::collect(diagonal.iter().map(|&entry| modulus(entry).sqrt().recip()))?;
        let norms = Formed::new((count, count), a.nonzeros() / 4, |node, row| {
            for i in self.unknowns(node) {
                for (j, value) in a.row_entries(i) {
                    row.add(
                        owners[j],
                        T::from_f64((modulus(value) * scales[i] * scales[j]).powi(2)),
                    );
                }
            }
            for (j, square) in row.entries() {
                *square = if *j as usize == node { square.sqrt() } else { -square.sqrt() };
            }
            row.sort();
        });
        norms?.into_csr()
    }
}

/// Evenly spread numbers below `count`, whose steps vary so as not to follow the lines of a grid.
fn sample(count: usize) -> impl Iterator<Item = usize> {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    (0..SAMPLE.min(count)).map(move |k| ((k as f64 * GOLDEN).fract() * count as f64) as usize)
}

/// The largest size for which the rows of a node reach the same nodes.
pub(super) fn block_size<T: Scalar>(a: &Csr<T>) -> usize {
    let fits = |&size: &usize| {
        let reached = |i: usize| {
            let runs = a.row(i).0.chunk_by(move |&j, &k| j as usize / size == k as usize / size);
            runs.map(move |run| run[0] as usize / size)
        };
        let agrees =
            |&node: &usize| (1..size).all(|k| reached(node * size + k).eq(reached(node * size)));
        let nodes = || sample(a.rows() / size);
        a.rows().is_multiple_of(size)
            && nodes().filter(agrees).count() as f64 > AGREEMENT * nodes().count() as f64
    };
    BLOCK_SIZES.into_iter().find(fits).unwrap_or(1)
}

/// Whether most entries are far from all those of the node before.
pub(super) fn is_scattered<T: Scalar>(a: &Csr<T>, block_size: usize) -> bool {
    let (mut near, mut all) = (0, 0);
    for i in sample((a.rows() / block_size).saturating_sub(1)).map(|node| node * block_size) {
        let (before, row) = (a.row(i).0, a.row(i + block_size).0);
        let is_near = |&&j: &&u32| {
            let next = before.partition_point(|&k| k as usize + NEAR < j as usize);
            before.get(next).is_some_and(|&k| k as usize <= j as usize + NEAR)
        };
        near += row.iter().take(NEAR).filter(is_near).count();
        all += row.len().min(NEAR);
    }
    2 * near < all
}

/// The unknowns, node by node in the order of a breadth-first search, and then the place of each.
pub(super) fn breadth_first<T: Scalar>(a: &Csr<T>, block_size: usize) -> Result<Vec<u32>, Error> {
    let (mut order, mut seen) =
        (fallible::with_capacity(2 * a.rows())?, fallible::filled(a.rows(), false)?);
    let (mut done, mut poller) = (0, Poller::default());
    let mut visit = |i: usize, order: &mut Vec<u32>| {
        if !seen[i] {
            let first = i - i % block_size;
            seen[first..first + block_size].fill(true);
            order.extend(first as u32..(first + block_size) as u32);
        }
    };
    for root in 0..a.rows() {
        visit(root, &mut order);
        while done < order.len() {
            // Rows are fetched ahead of their use, so that their misses of the cache overlap.
            let mut rows = [&[][..]; AHEAD];
            rows.iter_mut().zip(&order[done..]).for_each(|(row, &i)| *row = a.row(i as usize).0);
            std::hint::black_box(rows.map(|row| row.first().copied()));
            done = order.len().min(done + AHEAD);
            for row in rows {
                row.iter().for_each(|&j| visit(j as usize, &mut order));
                poller.step(row.len())?;
            }
        }
    }
    order.resize(2 * a.rows(), 0);
    let (unknowns, places) = order.split_at_mut(a.rows());
    unknowns.iter().zip(0..).for_each(|(&i, place)| places[i as usize] = place);
    Ok(order)
}

/// `a` in an `order` of [`breadth_first`].
pub(super) fn renumbered<T: Scalar>(a: &Csr<T>, order: &[u32]) -> Result<Csr<T>, Error> {
    let (size, places) = (a.rows(), &order[a.rows()..]);
    let entries =
        || a.triplets().map(|(i, j, value)| (places[i] as usize, places[j] as usize, value));
    Csr::bucketed(size, size, entries)
}
