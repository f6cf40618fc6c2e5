//! An order of the unknowns that keeps neighbours close, for a matrix whose own scatters them.

use reliab_core::{At, Level, Structure};
use reliab_linalg::interrupt::Poller;
use reliab_linalg::team::by_chunks;
use reliab_linalg::{Csr, Error, Scalar, Sparsity, fallible};

use super::Amg;
use super::nodes::Blocks;
use crate::bare::{bare, bare_mut};

/// Vectors of fewer rows stay in the cache in any order.
const CACHED_ROWS: usize = 8192;

/// Columns this close are in the same or the next line of the cache.
const NEAR: usize = 32;

/// Rows are fetched so far ahead of their use, so that their misses of the cache overlap.
const AHEAD: usize = 16;

/// A breadth-first order, in which the unknowns of a node stay together. The default changes nothing.
#[derive(Debug, Clone, Default, Structure)]
pub struct Renumbering {
    /// The unknown at each place, and then the place of each unknown.
    order: Vec<u32>,
}

impl Renumbering {
    /// For a matrix that one process holds, with the nodes that `amg` would take it to have.
    pub fn of<T: Scalar>(a: &Csr<T>, amg: &Amg) -> Result<Self, Error> {
        let size = if a.rows() > CACHED_ROWS { amg.block_size_of(a, None) } else { 1 };
        Self::of_blocks(a.pattern(), Blocks { first: 0, rows: a.rows(), size })
    }

    pub(super) fn of_blocks(a: &Sparsity, blocks: Blocks) -> Result<Self, Error> {
        let is_needed = a.rows() > CACHED_ROWS && is_scattered(a, blocks);
        Ok(Self { order: if is_needed { breadth_first(a, blocks)? } else { Vec::new() } })
    }

    /// Whether the unknowns keep their numbers. The lists are then empty.
    pub fn is_identity(&self) -> bool {
        self.order.is_empty()
    }

    /// The unknown at each place.
    pub fn unknowns(&self) -> &[u32] {
        &self.order[..self.order.len() / 2]
    }

    /// The place of each unknown.
    pub(super) fn places(&self) -> &[u32] {
        &self.order[self.order.len() / 2..]
    }

    /// `a` in this order, unless that is its own.
    pub fn matrix<T: Scalar>(&self, a: &Csr<T>) -> Result<Option<Csr<T>>, Error> {
        (!self.is_identity()).then(|| a.permuted(self.unknowns())).transpose()
    }

    /// Sets `new` to the vector that is `old` with the old numbers.
    pub fn renumber<L: Level, T: Scalar>(&self, old: &At<L, [T]>, new: &mut At<L, [T]>) {
        gather(bare(old), self.unknowns(), bare_mut(new));
    }

    /// The inverse of [`renumber`](Self::renumber).
    pub fn restore<L: Level, T: Scalar>(&self, new: &At<L, [T]>, old: &mut At<L, [T]>) {
        gather(bare(new), self.places(), bare_mut(old));
    }
}

/// An index that a fault has struck is clamped.
pub(super) fn gather<T: Scalar>(from: &[T], order: &[u32], to: &mut [T]) {
    by_chunks(to, |rows, to| {
        to.iter_mut()
            .zip(&order[rows])
            .for_each(|(to, &i)| *to = from[(i as usize).min(from.len() - 1)]);
    });
}

/// Whether most entries are far from all those of the node before.
fn is_scattered(a: &Sparsity, blocks: Blocks) -> bool {
    let (mut near, mut all) = (0, 0);
    for i in blocks.sample(1) {
        let (before, row) = (a.row(i), a.row(i + blocks.size));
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
fn breadth_first(a: &Sparsity, blocks: Blocks) -> Result<Vec<u32>, Error> {
    let (mut order, mut seen) =
        (fallible::with_capacity(2 * a.rows())?, fallible::filled(a.rows(), false)?);
    let (mut done, mut poller) = (0, Poller::default());
    let mut visit = |i: usize, order: &mut Vec<u32>| {
        if !seen[i] {
            let node = blocks.around(i);
            seen[node.clone()].fill(true);
            order.extend(node.start as u32..node.end as u32);
        }
    };
    for root in 0..a.rows() {
        visit(root, &mut order);
        while done < order.len() {
            let mut rows = [&[][..]; AHEAD];
            rows.iter_mut().zip(&order[done..]).for_each(|(row, &i)| *row = a.row(i as usize));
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
