//! The entries of a vector that a rank needs from others, which are called its ghosts.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;
use reliab_core::phase::{self, Operation};
use reliab_core::{At, Level, Structure};
use reliab_linalg::Scalar;

use crate::Group;
use crate::link::{Call, pack};

#[derive(Debug, Clone, Structure)]
pub(crate) struct Halo {
    pub(crate) group: Group,
    /// Where each rank's rows start, and then their number.
    pub(crate) starts: Arc<[usize]>,
    /// The ghosts' rows in the whole system, in order.
    pub(crate) ghosts: Vec<u32>,
    /// The ranks that this one needs or is needed by.
    pub(crate) neighbours: Vec<usize>,
    /// For each neighbour, the local rows that it needs, and the ghosts that it owns.
    pub(crate) exports: Vec<Vec<u32>>,
    imports: Vec<Range<usize>>,
    name: usize,
}

/// Local rows as positions in a vector of `len` entries. One that a fault has struck is clamped.
pub(crate) fn placed(rows: &[u32], len: usize) -> impl ExactSizeIterator<Item = usize> + Clone {
    rows.iter().map(move |&row| len.saturating_sub(1).min(row as usize))
}

impl Halo {
    /// `ghosts` are sorted, distinct and owned by other ranks.
    pub(crate) fn new(group: &Group, starts: Arc<[usize]>, ghosts: Vec<u32>) -> Self {
        let rank = group.rank();
        let before = |owner: usize| ghosts.partition_point(|&row| (row as usize) < starts[owner]);
        let owned = |owner: usize| before(owner)..before(owner + 1);
        let owners = (0..group.size()).filter(|&owner| !owned(owner).is_empty());
        let needs = group.concatenate(owners.map(|owner| [rank as u32, owner as u32]).collect());
        let other = |&[needy, owner]: &[u32; 2]| match rank as u32 {
            me if me == needy => Some(owner as usize),
            me => (me == owner).then_some(needy as usize),
        };
        let mut neighbours: Vec<usize> = needs.iter().filter_map(other).collect();
        neighbours.sort_unstable();
        neighbours.dedup();

        let imports: Vec<_> = neighbours.iter().map(|&owner| owned(owner)).collect();
        let mut link = group.link();
        let exports = link.trade("needs", &neighbours, |k| {
            let first = starts[neighbours[k]] as u32;
            ghosts[imports[k].clone()].iter().map(|row| row - first).collect()
        });
        Self {
            group: group.clone(),
            starts,
            ghosts,
            neighbours,
            exports,
            imports,
            name: link.epoch(),
        }
    }

    /// This rank's rows.
    pub(crate) fn rows(&self) -> Range<usize> {
        self.starts[self.group.rank()]..self.starts[self.group.rank() + 1]
    }

    /// The number of ghosts that come before this rank's rows.
    pub(crate) fn below(&self) -> usize {
        self.ghosts.partition_point(|&row| (row as usize) < self.rows().start)
    }

    /// The ghosts of `x`. `meanwhile` runs while they travel, and must not communicate.
    ///
    /// In an abandoned phase, unreliable ghosts are zero, which leaves a preconditioner useful, and
    /// reliable ones are NaN.
    pub(crate) fn exchange<L: Level, T: Scalar>(
        &self,
        x: &At<L, [T]>,
        meanwhile: impl FnOnce(),
    ) -> At<L, Vec<T>> {
        let x = x.endorse_ref("entries are staged for a rank that takes them at the same level");
        let mut link = self.group.link();
        link.traffic.halo_exchanges += 1;
        let call = Call::new("halo", &[self.name, size_of::<T>(), T::COMPLEX.into()], L::RELIABLE);
        link.post(call, &self.neighbours, |k| {
            pack(placed(&self.exports[k], x.len()).map(|i| x[i]))
        });
        meanwhile();

        let missing = T::from_f64(if L::RELIABLE { f64::NAN } else { 0.0 });
        let mut ghosts = At::<L, _>::from(vec![missing; self.ghosts.len()]);
        for (&neighbour, import) in self.neighbours.iter().zip(&self.imports) {
            let Some(bytes) = link.take(neighbour) else {
                break;
            };
            // The range does not fit the message if a fault has struck it.
            let fits = import.end <= ghosts.len() && import.len() == bytes.len() / size_of::<T>();
            if fits && !import.is_empty() {
                let entries = &mut ghosts[import.clone()];
                bytemuck::cast_slice_mut(
                    entries.endorse_mut("a message is copied in, and nothing is read"),
                )
                .copy_from_slice(&bytes);
                phase::computed(Operation::Message, entries);
            }
        }
        link.finish();
        ghosts
    }

    /// For each ghost in turn, what its owner makes of it with `describe(local row, list)`.
    pub(crate) fn fetch<V: Pod>(&self, describe: impl Fn(usize, &mut Vec<V>)) -> Vec<V> {
        let lists = self.group.link().trade("fetch", &self.neighbours, |k| {
            let mut list = Vec::new();
            self.exports[k].iter().for_each(|&i| describe(i as usize, &mut list));
            list
        });
        lists.concat()
    }

    /// Sends a value for each ghost to its owner, which calls `receive(local row, value)`.
    pub(crate) fn give_back(&self, values: &[f64], mut receive: impl FnMut(usize, f64)) {
        let lists = self
            .group
            .link()
            .trade("give back", &self.neighbours, |k| values[self.imports[k].clone()].to_vec());
        for (&i, value) in self.exports.iter().flatten().zip(lists.concat()) {
            receive(i as usize, value);
        }
    }
}
