//! The pattern of the factors, before any arithmetic.
//!
//! Liu, *The multifrontal method for sparse matrix solution: theory and practice* (1992).

use std::ops::Range;

use reliab_linalg::interrupt::Poller;
use reliab_linalg::kernel::Supernodes;
use reliab_linalg::{Error, fallible};

use crate::buckets::Buckets;

const NONE: u32 = u32::MAX;

/// A supernode of up to this many columns may have this share of zeros. Narrow ones spend their time
/// on indices.
const RELAXATION: [(usize, f64); 4] = [(4, 0.4), (16, 0.25), (48, 0.1), (usize::MAX, 0.03)];

/// The columns in a postorder of the elimination tree, in which each subtree is one run. `earlier`
/// has the neighbours that come before each column.
pub(super) fn postorder(size: usize, earlier: &Buckets<u32>) -> Result<Vec<u32>, Error> {
    let (mut parent, mut ancestor) = (fallible::filled(size, NONE)?, fallible::filled(size, NONE)?);
    let mut poller = Poller::default();
    for j in 0..size {
        for &neighbour in earlier.of(j..j + 1) {
            let mut i = neighbour as usize;
            while i < j {
                let next = std::mem::replace(&mut ancestor[i], j as u32);
                if next == NONE {
                    parent[i] = j as u32;
                }
                i = next as usize;
            }
        }
        poller.step(earlier.of(j..j + 1).len())?;
    }
    let mut sizes = fallible::filled(size, 1_u32)?;
    for j in (0..size).filter(|&j| parent[j] != NONE) {
        sizes[parent[j] as usize] += sizes[j];
    }
    // From the top, each subtree takes the end of what its parent has left.
    let (mut ends, mut roots, mut order) = (ancestor, size as u32, fallible::filled(size, 0)?);
    for j in (0..size).rev() {
        let end = if parent[j] == NONE { &mut roots } else { &mut ends[parent[j] as usize] };
        let position = *end - 1;
        *end -= sizes[j];
        (ends[j], order[position as usize]) = (position, j as u32);
    }
    Ok(order)
}

/// The supernodes, in postorder, and what one triangle takes.
#[derive(Default)]
pub(super) struct Tree {
    pub(super) supernodes: Supernodes,
    pub(super) children: Vec<u32>,
    pub(super) multiply_adds: f64,
    pub(super) tallest: usize,
}

/// The supernode that is being formed.
#[derive(Default)]
struct Open {
    first: usize,
    /// Its rows, in any order, with its own columns.
    rows: Vec<u32>,
    zeros: usize,
    children: u32,
}

impl Tree {
    /// `later(j, list)` adds the neighbours that come after column `j` of a postorder. `admit` is shown the
    /// tree as it grows, and may refuse it.
    pub(super) fn new(
        size: usize,
        later: &dyn Fn(usize, &mut Vec<u32>),
        admit: &dyn Fn(&Self) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let (mut tree, mut poller) = (Self::default(), Poller::default());
        tree.supernodes.starts.push([0; 3]);
        let mut open = Open { rows: fallible::with_capacity(size)?, ..Open::default() };
        // The first column of the last supernode that had each row.
        let mut seen = fallible::filled(size, NONE)?;
        let mut neighbours = fallible::with_capacity(2 * size)?;
        let mut waiting: Vec<usize> = fallible::with_capacity(size)?;
        for j in 0..size {
            if j > 0 && seen[j] != open.first as u32 {
                tree.close(&open, j, open.rows.len(), &mut waiting)?;
                (open.first, open.zeros, open.children) = (j, 0, 0);
                open.rows.clear();
            }
            let (before, mut children) = (open.rows.len(), 0);
            let mut add = |i: u32| {
                if std::mem::replace(&mut seen[i as usize], open.first as u32) != open.first as u32
                {
                    open.rows.push(i);
                }
            };
            add(j as u32);
            later(j, &mut neighbours);
            neighbours.drain(..).for_each(&mut add);
            while let Some(child) = waiting.pop_if(|s| tree.below(*s)[0] as usize == j) {
                tree.below(child).iter().copied().for_each(&mut add);
                poller.step(tree.below(child).len())?;
                children += 1;
            }
            let (width, height) = (j - open.first + 1, open.rows.len());
            open.zeros += (width - 1) * (height - before);
            let entries = (width * height - width * (width - 1) / 2) as f64;
            let is_tight = |&(widest, share): &(usize, f64)| {
                width <= widest && open.zeros as f64 <= share * entries
            };
            if height > before && !RELAXATION.iter().any(is_tight) {
                tree.close(&open, j, before, &mut waiting)?;
                waiting.pop();
                open.rows.retain(|&i| i as usize >= j);
                open.rows.iter().for_each(|&i| seen[i as usize] = j as u32);
                (open.first, open.zeros, open.children) = (j, 0, 1);
            }
            open.children += children;
            admit(&tree)?;
        }
        if size > 0 {
            tree.close(&open, size, open.rows.len(), &mut waiting)?;
        }
        admit(&tree).map(|()| tree)
    }

    /// Ends `open` before column `end`, with its first `height` rows.
    fn close(
        &mut self,
        open: &Open,
        end: usize,
        height: usize,
        waiting: &mut Vec<usize>,
    ) -> Result<(), Error> {
        let (s, values) = (self.children.len(), self.entries() + (end - open.first) * height);
        let Supernodes { starts, indices } = &mut self.supernodes;
        fallible::reserve(indices, height)?;
        fallible::reserve(starts, 1)?;
        fallible::reserve(&mut self.children, 1)?;
        indices.extend(open.rows[..height].iter().filter(|&&i| i as usize >= end));
        indices[starts[s][1]..].sort_unstable();
        starts.push([end, indices.len(), values]);
        self.children.push(open.children);
        waiting.extend((!self.below(s).is_empty()).then_some(s));
        self.multiply_adds += self.work(s);
        self.tallest = self.tallest.max(height);
        Ok(())
    }

    pub(super) fn columns(&self, s: usize) -> Range<usize> {
        self.supernodes.starts[s][0]..self.supernodes.starts[s + 1][0]
    }

    pub(super) fn below(&self, s: usize) -> &[u32] {
        &self.supernodes.indices[self.supernodes.starts[s][1]..self.supernodes.starts[s + 1][1]]
    }

    /// The stored values of these supernodes.
    pub(super) fn values(&self, supernodes: &Range<usize>) -> usize {
        self.supernodes.starts[supernodes.end][2] - self.supernodes.starts[supernodes.start][2]
    }

    pub(super) fn entries(&self) -> usize {
        self.values(&(0..self.children.len()))
    }

    /// The multiply-adds of one supernode.
    pub(super) fn work(&self, s: usize) -> f64 {
        let (width, below) = (self.columns(s).len() as f64, self.below(s).len() as f64);
        ((width + below).powi(3) - below.powi(3)) / 6.0
    }
}
