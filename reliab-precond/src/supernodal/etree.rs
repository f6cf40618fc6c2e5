//! The elimination tree of an order, and the length of each column of the factors.
//!
//! Gilbert, Ng and Peyton, *An efficient algorithm to compute row and column counts for sparse Cholesky
//! factorization* (1994).

use reliab_linalg::interrupt::Poller;
use reliab_linalg::{Error, fallible};

use crate::graph::{Graph, places};

pub(super) const NONE: u32 = u32::MAX;

pub(super) struct EliminationTree {
    /// The vertices in a postorder, in which each subtree is one run. The other lists are by places in it.
    pub(super) order: Vec<u32>,
    pub(super) parent: Vec<u32>,
    /// The rows of the factors below each vertex's own.
    pub(super) below: Vec<u32>,
}

impl EliminationTree {
    pub(super) fn new(graph: &Graph, order: &[u32]) -> Result<Self, Error> {
        let parent = parents(graph, order)?;
        let mut sizes = fallible::filled(order.len(), 1_u32)?;
        for (k, &parent) in parent.iter().enumerate().filter(|it| *it.1 != NONE) {
            sizes[parent as usize] += sizes[k];
        }
        // From the top, each subtree takes the end of what its parent has left.
        let (mut ends, mut roots) = (fallible::filled(order.len(), 0)?, order.len() as u32);
        let mut moved = fallible::filled(order.len(), 0)?;
        let list = || fallible::filled(order.len(), 0);
        let (mut this, mut first) =
            (Self { order: list()?, parent: list()?, below: Vec::new() }, list()?);
        for (k, &parent) in parent.iter().enumerate().rev() {
            let end = ends.get_mut(parent as usize).unwrap_or(&mut roots);
            let place = *end - 1;
            *end -= sizes[k];
            (first[place as usize], ends[k], moved[k]) = (*end, place, place);
            this.order[place as usize] = order[k];
            this.parent[place as usize] = moved.get(parent as usize).map_or(NONE, |&it| it);
        }
        this.below = this.count(graph, &first)?;
        Ok(this)
    }

    /// A row is in the columns on the paths from its neighbours up to itself. So its weight is added at each
    /// leaf of that subtree, and taken away where two paths meet and at the row itself. The sums over
    /// the subtrees, which begin at `first`, are then the counts.
    fn count(&self, graph: &Graph, first: &[u32]) -> Result<Vec<u32>, Error> {
        let (size, place) = (self.order.len(), places(&self.order)?);
        let (mut counts, mut ancestor) =
            (fallible::filled(size, 0_u32)?, fallible::collect(0..size as u32)?);
        // For each row, its weight, and its last neighbour and last leaf counted from 1.
        let weights = self.order.iter().map(|&it| [graph.members(it as usize).len() as u32, 0, 0]);
        let (mut rows, mut poller) = (fallible::collect(weights)?, Poller::default());
        for (k, (_, neighbours)) in graph.visit(&self.order).enumerate() {
            for i in neighbours.iter().map(|&it| place[it as usize] as usize) {
                let [weight, neighbour, leaf] = &mut rows[i];
                if (i > k) & (std::mem::replace(neighbour, k as u32 + 1) <= first[k]) {
                    let meeting = leaf.checked_sub(1).map_or(i, |leaf| root(&mut ancestor, leaf));
                    counts[k] = counts[k].wrapping_add(*weight);
                    counts[meeting] = counts[meeting].wrapping_sub(*weight);
                    *leaf = k as u32 + 1;
                }
            }
            if self.parent[k] != NONE {
                let parent = self.parent[k] as usize;
                (ancestor[k], counts[parent]) =
                    (parent as u32, counts[parent].wrapping_add(counts[k]));
            }
            poller.step(neighbours.len())?;
        }
        Ok(counts)
    }
}

/// The top of the part of the tree that is finished, from `k` up. It halves the path.
fn root(ancestor: &mut [u32], mut k: u32) -> usize {
    while ancestor[k as usize] != k {
        ancestor[k as usize] = ancestor[ancestor[k as usize] as usize];
        k = ancestor[k as usize];
    }
    k as usize
}

/// For each place in the `order`, that of its parent.
fn parents(graph: &Graph, order: &[u32]) -> Result<Vec<u32>, Error> {
    let (place, mut poller) = (places(order)?, Poller::default());
    let (mut parent, mut ancestor) =
        (fallible::filled(order.len(), NONE)?, fallible::filled(order.len(), NONE)?);
    for ((_, neighbours), k) in graph.visit(order).zip(0..) {
        for &neighbour in neighbours {
            let mut i = place[neighbour as usize];
            while i < k {
                let next = std::mem::replace(&mut ancestor[i as usize], k);
                if next == NONE {
                    parent[i as usize] = k;
                }
                i = next;
            }
        }
        poller.step(neighbours.len())?;
    }
    Ok(parent)
}
