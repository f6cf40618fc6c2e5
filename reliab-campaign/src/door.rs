//! What each promotion and endorsement met in a campaign.

use std::collections::BTreeMap;

use reliab_core::traffic::Traffic;
use serde::{Deserialize, Serialize};

use crate::{Class, Results};

/// One call of `promote`, `promote_into`, `vote` or `endorse`, in a campaign that
/// [watches doors](crate::Campaign::watch_doors).
///
/// A value is *struck* if a fault has been injected since the door's last struck value, and the
/// fault-free run brought the door no value with the same bits. An endorsement's values are not
/// compared. Only the run's own thread is watched.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Door {
    /// The file of the call, as the compiler names it.
    pub file: String,
    /// Its line, from 1.
    pub line: u32,
    /// Its column, from 1.
    pub column: u32,
    /// The unreliable values that reached it.
    pub values: u64,
    /// Those that were struck.
    pub struck: u64,
    /// The struck ones that it refused.
    pub rejected: u64,
    /// The struck ones that it changed, and then let through.
    pub repaired: u64,
    /// The struck ones that it let through, changed or not, in runs that were silently wrong.
    pub wrong: u64,
}

impl Door {
    /// The version of `doors` in `results.json`.
    pub const VERSION: u64 = 1;

    pub(crate) fn all(traffic: &Traffic, class: Class) -> Vec<Self> {
        let doors = traffic.doors().map(|(place, counts)| Self {
            file: place.file().to_owned(),
            line: place.line(),
            column: place.column(),
            values: counts.values,
            struck: counts.struck,
            rejected: counts.rejected,
            repaired: counts.repaired,
            wrong: if class == Class::SilentlyWrong { counts.struck - counts.rejected } else { 0 },
        });
        doors.collect()
    }

    fn add(&mut self, other: &Self) {
        self.values = self.values.saturating_add(other.values);
        self.struck = self.struck.saturating_add(other.struck);
        self.rejected = self.rejected.saturating_add(other.rejected);
        self.repaired = self.repaired.saturating_add(other.repaired);
        self.wrong = self.wrong.saturating_add(other.wrong);
    }
}

impl Results {
    /// Each door's counts over all the runs under faults, in order of file and line.
    pub fn doors(&self) -> Vec<Door> {
        let mut totals = BTreeMap::new();
        for door in self.runs.iter().flat_map(|run| &run.doors) {
            let total = totals.entry((&door.file, door.line, door.column));
            total.and_modify(|total: &mut Door| total.add(door)).or_insert_with(|| door.clone());
        }
        totals.into_values().collect()
    }
}
