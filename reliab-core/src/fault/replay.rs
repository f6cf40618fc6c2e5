//! Doing again what a log says.

use std::collections::VecDeque;

use super::action::Action;
use super::log::Entry;
use super::{Event, FaultModel, Site};
use crate::memory;

/// The model that repeats a [`FaultLog`](super::FaultLog), with no clock, thread or signal.
///
/// An entry is passed over if its strike point now has another event or a site of another size. To
/// know that a replay was faithful, log it too and compare the logs.
#[derive(Debug, Clone)]
pub struct Replay {
    entries: VecDeque<Entry>,
    point: u64,
}

impl Replay {
    pub(super) fn new(entries: Vec<Entry>) -> Self {
        Self { entries: entries.into(), point: 0 }
    }

    fn next_due(&mut self) -> Option<Entry> {
        let due = self.entries.front()?.point <= self.point;
        due.then(|| self.entries.pop_front())?
    }
}

impl FaultModel for Replay {
    fn strike(&mut self, event: Event, site: &mut Site<'_>) {
        self.point += 1;
        while let Some(entry) = self.next_due() {
            if entry.event == super::log::LEAVE {
                return self.entries.push_front(entry);
            }
            if (entry.point, entry.event, entry.bytes) == (self.point, event.name(), site.bytes()) {
                site.apply(entry.action);
            }
        }
    }

    fn disarm(&mut self) {
        while let Some(entry) = self.next_due() {
            if let Action::Unrepaired { count } = entry.action {
                memory::count_unrepaired(count);
            }
        }
    }
}
