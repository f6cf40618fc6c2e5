//! The entries of a vector that a rank needs from others, which are called its ghosts.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;
use reliab_core::phase::{self, Operation};
use reliab_core::{At, Level, Structure};

use super::Group;
use super::link::{Call, pack, unpack};
use super::search::find;
use crate::kernel::{bare, bare_mut};
use crate::{Scalar, Space};

/// A rank's ghosts, and who needs its own entries. *Local* numbers count the rank's own rows first,
/// and then its ghosts. All ranks call each method that communicates together.
#[derive(Debug, Clone, Structure)]
pub struct Halo {
    /// Those that share the vector.
    pub group: Group,
    rank: usize,
    /// Where each rank's rows start, and then their number.
    pub starts: Arc<[usize]>,
    /// The ghosts' rows in the whole system, in order.
    pub ghosts: Vec<u32>,
    /// The ranks that this one needs or is needed by.
    pub neighbours: Vec<usize>,
    /// For each neighbour, the local rows that it needs, and the ghosts that it owns.
    exports: Vec<Vec<u32>>,
    imports: Vec<Range<usize>>,
    epoch: usize,
    /// The user's number for each local row, if the system has been renumbered.
    names: Option<Vec<u32>>,
}

/// Local rows as positions in a vector of `len` entries. One that a fault has struck is clamped.
pub fn placed(rows: &[u32], len: usize) -> impl ExactSizeIterator<Item = usize> + Clone {
    rows.iter().map(move |&row| len.saturating_sub(1).min(row as usize))
}

impl Halo {
    /// The ghosts are those of the `wanted` rows that other ranks own. They may repeat.
    pub fn new(group: &Group, starts: Arc<[usize]>, wanted: impl IntoIterator<Item = u32>) -> Self {
        let rank = group.rank();
        let own = starts[rank] as u32..starts[rank + 1] as u32;
        let mut ghosts = Vec::from_iter(wanted.into_iter().filter(|row| !own.contains(row)));
        ghosts.sort_unstable();
        ghosts.dedup();
        ghosts.shrink_to_fit();
        let before = |owner: usize| ghosts.partition_point(|&row| (row as usize) < starts[owner]);
        let owned = |owner: usize| before(owner)..before(owner + 1);
        let owners = (0..group.size()).filter(|&owner| !owned(owner).is_empty());
        let needs = group.concatenate(&Vec::from_iter(owners.map(|k| [rank as u32, k as u32])));
        let other = |&[needy, owner]: &[u32; 2]| match rank as u32 {
            me if me == needy => Some(owner as usize),
            me => (me == owner).then_some(needy as usize),
        };
        let mut neighbours: Vec<usize> = needs.iter().filter_map(other).collect();
        neighbours.sort_unstable();
        neighbours.dedup();

        let imports: Vec<_> = neighbours.iter().map(|&owner| owned(owner)).collect();
        let exports = group.trade("needs", &neighbours, &mut |k| {
            let first = starts[neighbours[k]] as u32;
            ghosts[imports[k].clone()].iter().map(|row| row - first).collect()
        });
        let (group, epoch) = (group.clone(), group.link().epoch());
        Self { group, rank, starts, ghosts, neighbours, exports, imports, epoch, names: None }
    }

    /// The halo of the same rows for other `wanted` ones.
    pub fn wanting(&self, wanted: impl IntoIterator<Item = u32>) -> Self {
        let halo = Self::new(&self.group, self.starts.clone(), wanted);
        match &self.names {
            Some(names) => halo.named(names[..self.own()].to_vec()),
            None => halo,
        }
    }

    /// Has messages call this rank's rows by these numbers.
    #[must_use]
    pub fn named(self, mut names: Vec<u32>) -> Self {
        self.extend(&mut names);
        Self { names: Some(names), ..self }
    }

    /// The same exchanges, for vectors that keep this rank's entry `i` at `places[i]`.
    pub fn renumbered(&self, places: &[u32]) -> Self {
        let mut halo = self.clone();
        halo.exports.iter_mut().flatten().for_each(|i| *i = places[*i as usize]);
        halo
    }

    /// The ranks' sums and decisions.
    pub fn space(&self) -> Space {
        self.group.space()
    }

    /// This rank's rows.
    #[inline]
    pub fn rows(&self) -> Range<usize> {
        self.starts[self.rank]..self.starts[self.rank + 1]
    }

    /// Their number.
    #[inline]
    pub fn own(&self) -> usize {
        self.rows().len()
    }

    /// Their number with the ghosts.
    pub fn width(&self) -> usize {
        self.own() + self.ghosts.len()
    }

    /// The rows of all ranks.
    pub fn total(&self) -> usize {
        self.starts[self.group.size()]
    }

    /// The rank that has this row of the whole system.
    pub fn owner(&self, row: u32) -> usize {
        self.starts.partition_point(|&start| start <= row as usize) - 1
    }

    /// The row of the whole system that has this local number.
    #[inline]
    pub fn global(&self, local: usize) -> u32 {
        let rows = self.rows();
        local.checked_sub(rows.len()).map_or((rows.start + local) as u32, |k| self.ghosts[k])
    }

    /// The user's number for that row.
    pub fn name(&self, local: usize) -> usize {
        self.names.as_ref().map_or_else(|| self.global(local), |names| names[local]) as usize
    }

    /// The local number of each row of the whole system that has one.
    pub fn locator(&self) -> impl Fn(u32) -> Option<u32> + Sync + Copy {
        let (first, own) = (self.rows().start as u32, self.own() as u32);
        move |row| match row.wrapping_sub(first) {
            local if local < own => Some(local),
            _ => find(&self.ghosts, row).map(|k| own + k as u32),
        }
    }

    /// The ghosts of `x`. `meanwhile` runs while they travel, and must not communicate.
    ///
    /// In an abandoned phase, unreliable ghosts are zero, which leaves a preconditioner useful, and
    /// reliable ones are NaN.
    pub fn exchange<L: Level, T: Scalar>(
        &self,
        x: &At<L, [T]>,
        meanwhile: impl FnOnce(),
    ) -> At<L, Vec<T>> {
        let (x, mut meanwhile) = (bare(x), Some(meanwhile));
        let missing = T::from_f64(if L::RELIABLE { f64::NAN } else { 0.0 });
        let mut ghosts = At::<L, _>::from(vec![missing; self.ghosts.len()]);
        self.swap(
            Call::new("halo", &[self.epoch, size_of::<T>(), T::COMPLEX.into()], L::RELIABLE),
            &mut |k| pack(placed(&self.exports[k], x.len()).map(|i| x[i])),
            &mut || meanwhile.take().into_iter().for_each(|work| work()),
            &mut |k, bytes| {
                let import = self.imports[k].clone();
                // The range does not fit the message if a fault has struck it.
                if import.end <= ghosts.len()
                    && import.len() == bytes.len() / size_of::<T>()
                    && !import.is_empty()
                {
                    let entries = &mut ghosts[import];
                    bytemuck::cast_slice_mut(bare_mut(entries)).copy_from_slice(bytes);
                    phase::computed(Operation::Message, entries);
                }
            },
        );
        ghosts
    }

    /// The transpose of [`exchange`](Self::exchange): each ghost goes to its owner, which has `rows`
    /// and calls `add(local row, ghost)`.
    pub fn add_back<L: Level, T: Scalar>(
        &self,
        ghosts: &At<L, [T]>,
        rows: usize,
        mut add: impl FnMut(usize, At<L, T>),
    ) {
        let sent = |k: usize| bare(ghosts).get(self.imports[k].clone()).unwrap_or_default();
        self.swap(
            Call::new("halo", &[self.epoch, size_of::<T>(), T::COMPLEX.into(), 0], L::RELIABLE),
            &mut |k| pack(sent(k).iter().copied()),
            &mut || {},
            &mut |k, bytes| {
                let mut terms = At::<L, _>::from(unpack::<T>(bytes));
                if !bytes.is_empty() {
                    phase::computed(Operation::Message, &mut terms);
                    let places = placed(&self.exports[k], rows);
                    places.zip(terms.iter()).for_each(|(i, &term)| add(i, term));
                }
            },
        );
    }

    /// Sends `payload(k)` to each neighbour, and has `receive` take their messages in turn, until the
    /// phase is abandoned.
    fn swap(
        &self,
        call: Call,
        payload: &mut dyn FnMut(usize) -> Vec<u8>,
        meanwhile: &mut dyn FnMut(),
        receive: &mut dyn FnMut(usize, &[u8]),
    ) {
        let mut link = self.group.link();
        link.traffic.halo_exchanges += 1;
        link.post(call, &self.neighbours, payload);
        meanwhile();
        let messages = self.neighbours.iter().map_while(|&partner| link.take(partner));
        messages.enumerate().for_each(|(k, bytes)| receive(k, &bytes));
        link.finish();
    }

    /// Adds the ghosts' values after those of this rank's rows.
    pub fn extend<V: Pod>(&self, values: &mut Vec<V>) {
        let ghosts = self.fetch(|i, list| list.push(values[i]));
        values.reserve_exact(ghosts.len());
        values.extend(ghosts);
    }

    /// For each ghost in turn, what its owner makes of it with `describe(local row, list)`.
    pub fn fetch<V: Pod>(&self, describe: impl Fn(usize, &mut Vec<V>)) -> Vec<V> {
        self.gather("fetch", &mut |k, list| {
            self.exports[k].iter().for_each(|&i| describe(i as usize, list));
        })
    }

    /// What the other ranks, in turn, make of their ghosts of this one's rows with
    /// `describe(ghost, list)`.
    pub fn send_back<V: Pod>(&self, describe: impl Fn(usize, &mut Vec<V>)) -> Vec<V> {
        self.gather("send back", &mut |k, list| {
            self.imports[k].clone().for_each(|ghost| describe(ghost, list));
        })
    }

    /// What the neighbours, in turn, have listed for this rank.
    #[inline(never)]
    fn gather<V: Pod>(&self, name: &str, fill: &mut dyn FnMut(usize, &mut Vec<V>)) -> Vec<V> {
        let list = &mut |k| {
            let mut list = Vec::new();
            fill(k, &mut list);
            list
        };
        self.group.trade(name, &self.neighbours, list).concat()
    }

    /// Sends a value for each ghost to its owner, which calls `receive(local row, value)`.
    pub fn give_back(&self, values: &[f64], mut receive: impl FnMut(usize, f64)) {
        let arrived = self.send_back(|ghost, list| list.push(values[ghost]));
        for (&i, value) in self.exports.iter().flatten().zip(arrived) {
            receive(i as usize, value);
        }
    }
}
