//! What reaches each door during a run. Campaigns collect it, and the audit shows it.
//!
//! A value is *struck* if a fault has been injected since the door's last struck value, and the
//! fault-free run brought no value with the same bits to that door.

use std::collections::{BTreeMap, HashSet};
use std::panic::Location;
use std::sync::Arc;

use crate::failable::Failable;
use crate::level::Level;
use crate::protect::checksum;
use crate::runtime;

type Place = &'static Location<'static>;

/// What became of the unreliable values at one door.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// All that arrived.
    pub values: u64,
    /// Those that were struck.
    pub struck: u64,
    /// The struck ones that its check refused.
    pub rejected: u64,
    /// The struck ones that its check or its vote changed.
    pub repaired: u64,
}

/// The doors of one run.
#[derive(Default)]
pub struct Traffic {
    doors: BTreeMap<Place, Door>,
    /// The fault-free run, unless this is it.
    usual: Option<Arc<Traffic>>,
}

#[derive(Default)]
struct Door {
    counts: Counts,
    /// The faults that had been injected when its last struck value came.
    faults: u64,
    /// In the fault-free run, those of its values.
    checksums: HashSet<u32>,
}

impl Traffic {
    pub(crate) fn beside(usual: Option<Arc<Self>>) -> Self {
        Self { doors: BTreeMap::new(), usual }
    }

    /// Each door that an unreliable value has reached, in order of file and line.
    pub fn doors(&self) -> impl Iterator<Item = (&'static Location<'static>, Counts)> {
        self.doors.iter().map(|(&place, door)| (place, door.counts))
    }

    /// Counts a value, and says whether it is struck.
    fn arrive(&mut self, place: Place, checksum: Option<u32>, faults: u64) -> bool {
        let door = self.doors.entry(place).or_default();
        door.counts.values += 1;
        let Some(usual) = &self.usual else {
            door.checksums.extend(checksum);
            return false;
        };
        let known = usual.doors.get(place).zip(checksum);
        let struck =
            faults > door.faults && !known.is_some_and(|(at, sum)| at.checksums.contains(&sum));
        if struck {
            (door.faults, door.counts.struck) = (faults, door.counts.struck + 1);
        }
        struck
    }
}

/// A value at a promotion. If it is dropped before it has [`passed`](Self::passed), it was rejected.
pub(crate) struct Arrival {
    /// Only if it is struck.
    place: Option<Place>,
    /// The value as the check gets it, unless a vote has changed it already.
    checksum: Option<u32>,
}

impl Arrival {
    #[inline]
    #[track_caller]
    pub(crate) fn of<L: Level, T: Failable + ?Sized>(value: &T) -> Self {
        if L::RELIABLE || !runtime::is_watched() {
            return Self { place: None, checksum: None };
        }
        let (place, checksum) = (Location::caller(), Some(checksum::of(value)));
        let struck =
            runtime::with_traffic(|traffic, faults| traffic.arrive(place, checksum, faults));
        Self { place: (struck == Some(true)).then_some(place), checksum }
    }

    /// The libraries endorse their callers' data, with no door that the callers' audit lists. So
    /// nothing here depends on the value, and every one that follows a fault counts as struck.
    #[inline]
    #[track_caller]
    pub(crate) fn endorsed<L: Level>() {
        if !L::RELIABLE && runtime::is_watched() {
            let place = Location::caller();
            runtime::with_traffic(|traffic, faults| traffic.arrive(place, None, faults));
        }
    }

    pub(crate) fn voted<T: Failable>(&mut self, unanimous: bool, winner: &T) {
        self.checksum = self.place.filter(|_| unanimous).map(|_| checksum::of(winner));
    }

    #[inline]
    pub(crate) fn passed<T: Failable + ?Sized>(mut self, value: &T) {
        if let Some(place) = self.place.take()
            && self.checksum != Some(checksum::of(value))
        {
            count(place, |counts| counts.repaired += 1);
        }
    }
}

impl Drop for Arrival {
    #[inline]
    fn drop(&mut self) {
        if let Some(place) = self.place {
            count(place, |counts| counts.rejected += 1);
        }
    }
}

fn count(place: Place, change: fn(&mut Counts)) {
    runtime::with_traffic(|traffic, _| change(&mut traffic.doors.entry(place).or_default().counts));
}
