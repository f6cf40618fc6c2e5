//! The ranks that share a system.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{fmt, panic, thread};

use bytemuck::Pod;
use reliab_core::phase::{self, Operation};
use reliab_core::{Reliable, Unreliable};

use super::link::{Call, LEFT, Link, pack, unpack};
use super::{Channels, Traffic, Transport};
use crate::{Communicator, Part, Space};

/// The ranks that share a system, as one of them sees them. Clones are the same group.
///
/// Outside unreliable phases, all ranks must make the same calls in the same order, each from one
/// thread at a time; if they do not, they panic and do not hang. Inside a phase they may part ways:
/// sums then come back as NaN until the phase ends.
///
/// Dropping the last clone, with the matrices that hold one, waits for the other ranks to do so.
#[derive(Clone)]
pub struct Group(Arc<Member>);

struct Member {
    rank: usize,
    size: usize,
    link: Mutex<Link>,
}

impl Group {
    /// The ranks of an MPI communicator, which all call this together. The group has a duplicate of
    /// its own, and neither initialises nor finalises MPI. Drop it before MPI is finalised.
    ///
    /// The kernels have threads, so MPI must provide `Threading::Funneled`, and groups then stay on
    /// the thread that initialised MPI. With `Serialized` they may be on any threads, and take turns
    /// to call MPI. Your own calls of MPI must then not overlap theirs.
    ///
    /// # Panics
    ///
    /// If it is an inter-communicator, or if MPI's thread level forbids calls from this thread.
    #[cfg(feature = "mpi")]
    pub fn from_mpi(communicator: &impl mpi::topology::Communicator) -> Self {
        Self::over(super::transport::Mpi::new(communicator))
    }

    /// The ranks of a transport of your own.
    ///
    /// The transport sees the bytes of unreliable values, so this is an endorsement, which the
    /// audit lists with its reason.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:endorse"))]
    pub fn new(reason: &'static str, transport: impl Transport) -> Self {
        let _ = reason;
        Self::over(transport)
    }

    /// One rank by itself.
    pub fn alone() -> Self {
        Self::over(Channels::connected(1).remove(0))
    }

    /// Runs `program` on `size` ranks that are threads, and gives the results in the order of the
    /// ranks. A panic on one is passed on when all have ended.
    pub fn on_threads<R: Send>(size: usize, program: impl Fn(Self) -> R + Sync) -> Vec<R> {
        thread::scope(|scope| {
            let start = |end| {
                let group = Self::over::<Channels>(end);
                // Results that hold their groups are dropped one after another, on one thread.
                group.link().leaves_at_once = true;
                scope.spawn(|| program(group))
            };
            let ranks: Vec<_> = Channels::connected(size).into_iter().map(start).collect();
            let results = ranks.into_iter().map(|rank| rank.join());
            results
                .map(|result| result.unwrap_or_else(|payload| panic::resume_unwind(payload)))
                .collect()
        })
    }

    fn over<X: Transport>(transport: X) -> Self {
        Self(Arc::new(Member {
            rank: transport.rank(),
            size: transport.size(),
            link: Mutex::new(Link::new(Box::new(transport))),
        }))
    }

    /// This rank's number, from 0.
    pub fn rank(&self) -> usize {
        self.0.rank
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.0.size
    }

    /// This rank's share of an even split of the rows.
    pub fn part(&self) -> Part {
        Part::new(self.rank(), self.size())
    }

    /// A seed for this rank's own stream of faults, in a run that is seeded with `seed`. Rank 0
    /// keeps it.
    pub fn seed(&self, seed: u64) -> u64 {
        seed ^ (self.rank() as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }

    /// Sums, norms and agreed decisions over the ranks.
    pub fn space(&self) -> Space {
        Space::new(self.0.clone())
    }

    /// What this rank has sent so far.
    pub fn traffic(&self) -> Traffic {
        self.link().traffic
    }

    /// Waits for all ranks, and meanwhile answers those that are still in a phase. After a phase of
    /// your own, call this before you wait for another rank by any means but this group.
    pub fn barrier(&self) {
        self.0.reduce::<u8>("barrier", Vec::new(), |_, _| {});
    }

    /// The lists of all ranks, end to end. All call this together, outside phases.
    pub fn concatenate<V: Pod>(&self, list: &[V]) -> Vec<V> {
        let joined = |lower: &mut Vec<u8>, higher| lower.extend(higher);
        unpack(&self.0.reduce("concatenate", pack(list.iter().copied()), joined).expect(LEFT))
    }

    /// Sends `list(k)` reliably to `partners[k]`, which has this rank among its own, and gives what
    /// each has sent. All call this together, outside phases, with the same `name`.
    #[inline(never)]
    pub fn trade<V: Pod>(
        &self,
        name: &str,
        partners: &[usize],
        list: &mut dyn FnMut(usize) -> Vec<V>,
    ) -> Vec<Vec<V>> {
        let messages = self.link().trade(name, partners, &mut |k| pack(list(k).into_iter()));
        messages.into_iter().map(|bytes| unpack(&bytes)).collect()
    }

    /// Sends each rank its list, and gives those that are for this one, in the order of the senders.
    pub fn route<V: Pod>(&self, mut lists: Vec<Vec<V>>) -> Vec<V> {
        let others = Vec::from_iter((0..self.size()).filter(|&rank| rank != self.rank()));
        let mut arrived =
            self.trade("route", &others, &mut |k| std::mem::take(&mut lists[others[k]]));
        arrived.insert(self.rank(), lists.swap_remove(self.rank()));
        arrived.concat()
    }

    pub(super) fn link(&self) -> MutexGuard<'_, Link> {
        self.0.link()
    }
}

impl Member {
    fn link(&self) -> MutexGuard<'_, Link> {
        // An exchange that a panic cut short is one that this rank has passed, like any other.
        self.link.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn reduce<V: Pod>(
        &self,
        name: &str,
        list: Vec<V>,
        merge: impl Fn(&mut Vec<V>, Vec<V>),
    ) -> Option<Vec<V>> {
        self.link().reduce(Call::new(name, &[size_of::<V>()], true), list, |list| list, merge)
    }

    fn combine(
        &self,
        name: &str,
        reliable: bool,
        values: &mut [f64],
        operation: fn(f64, f64) -> f64,
    ) {
        let arrived = |list: Vec<f64>| {
            if reliable || list.is_empty() {
                return list;
            }
            let mut list = Unreliable::new(list);
            phase::computed(Operation::Message, &mut list);
            list.endorse("partial sums go back to the unreliable values that they came from")
                .into_inner()
        };
        let merge = |lower: &mut Vec<f64>, higher: Vec<f64>| {
            lower.iter_mut().zip(higher).for_each(|(a, b)| *a = operation(*a, b));
        };
        let call = Call::new(name, &[values.len()], reliable);
        match self.link().reduce(call, values.to_vec(), arrived, merge) {
            Some(results) => values.copy_from_slice(&results),
            None => values.fill(f64::NAN),
        }
    }
}

impl Communicator for Member {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn sum(&self, values: &mut Reliable<[f64]>) {
        self.combine("sum", true, values, |a, b| a + b);
    }

    fn sum_unreliable(&self, values: &mut Unreliable<[f64]>) {
        let values =
            values.endorse_mut("a sum is staged, added and written back, and never branched on");
        self.combine("sum", false, values, |a, b| a + b);
    }

    fn max(&self, values: &mut Reliable<[f64]>) {
        self.combine("max", true, values, f64::max);
    }

    fn first(&self, message: Option<&str>) -> Option<(usize, String)> {
        let signed =
            |message: &str| [&(self.rank as u64).to_le_bytes(), message.as_bytes()].concat();
        let earlier = |lower: &mut Vec<u8>, higher| {
            if lower.is_empty() {
                *lower = higher;
            }
        };
        let Some(first) = self.reduce("first", message.map(signed).unwrap_or_default(), earlier)
        else {
            return Some((
                (self.rank + 1) % self.size,
                "the ranks have parted ways in this phase".into(),
            ));
        };
        let (rank, message) = first.split_first_chunk()?;
        Some((u64::from_le_bytes(*rank) as usize, String::from_utf8_lossy(message).into_owned()))
    }
}

impl fmt::Debug for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rank {} of {}", self.rank, self.size)
    }
}

impl fmt::Debug for Group {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Group").field(&self.0).finish()
    }
}
