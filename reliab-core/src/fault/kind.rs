//! How long a flipped bit lasts.

use std::cell::Cell;
use std::collections::BTreeMap;

use super::Event;
use super::site::Targets;
use crate::failable::Format;

/// The classes of soft fault of Bridges, Ferreira, Heroux and Hoemmen.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// The bit is wrong until the next event of the same sort (the next step, say), and then right
    /// again. What was computed from it stays wrong.
    Transient,
    /// The bit is wrong until it is overwritten or refreshed.
    #[default]
    Sticky,
    /// The bit is inverted, and then stuck: it is forced to one value at each later event of the
    /// same sort, in every later phase of the runtime, so no refresh helps. Whether that is 0 or 1
    /// depends on when and where it struck, and not on the data.
    Persistent,
}

impl Kind {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Transient => "transient",
            Self::Sticky => "sticky",
            Self::Persistent => "persistent",
        }
    }

    pub(super) fn from_name(name: &str) -> Option<Self> {
        let all = [Self::Transient, Self::Sticky, Self::Persistent];
        all.into_iter().find(|kind| kind.name() == name)
    }
}

/// A byte of a site, named so that it keeps its name when the runs grow.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place {
    pub(super) run: usize,
    pub(super) offset: usize,
}

/// Flips that are still to be undone or redone.
#[derive(Default)]
pub(super) struct Lasting {
    /// By the name of the event and the run.
    flips: BTreeMap<(&'static str, usize), Flips>,
}

#[derive(Default)]
struct Flips {
    transient: Vec<Transient>,
    persistent: Vec<Stuck>,
}

struct Transient {
    offset: usize,
    mask: u8,
    /// The number that holds the byte, just after the flip.
    after: [u8; 8],
    /// A refresh counts the changes to exposed data. So an unreliable `after` must not decide one.
    exposed: bool,
}

struct Stuck {
    offset: usize,
    mask: u8,
    value: bool,
}

thread_local! {
    static EXPOSED: Cell<bool> = const { Cell::new(false) };
}

/// Tells the lasting flips that the runs which `visit` lends are of exposed data.
pub(crate) fn as_exposed(visit: impl FnOnce()) {
    struct Reset;
    impl Drop for Reset {
        fn drop(&mut self) {
            EXPOSED.set(false);
        }
    }
    EXPOSED.set(true);
    let _reset = Reset;
    visit();
}

fn number_at(format: Format, run: &[u8], offset: usize) -> Option<[u8; 8]> {
    let width = format.width().min(8);
    let mut number = [0; 8];
    number[..width].copy_from_slice(run.get(offset - offset % width..)?.get(..width)?);
    Some(number)
}

/// A hash of what a log records, so that a replay finds the same value with no random number.
fn stuck_value(point: u64, offset: usize, mask: u8) -> bool {
    let key = point.rotate_left(40) ^ (offset as u64).rotate_left(8) ^ u64::from(mask);
    key.wrapping_mul(0x9e37_79b9_7f4a_7c15).count_ones() % 2 == 1
}

impl Lasting {
    pub(super) fn flip(
        &mut self,
        kind: Kind,
        (point, event): (u64, Event),
        place: Place,
        mask: u8,
        format: Format,
        run: &mut [u8],
    ) {
        let offset = place.offset;
        run[offset] ^= mask;
        if kind == Kind::Sticky {
            return;
        }
        let flips = self.flips.entry((event.name(), place.run)).or_default();
        if kind == Kind::Transient {
            let after = number_at(format, run, offset).unwrap_or_default();
            flips.transient.push(Transient { offset, mask, after, exposed: EXPOSED.get() });
        } else {
            flips.persistent.push(Stuck { offset, mask, value: stuck_value(point, offset, mask) });
        }
    }

    /// Undoes the transient flips of the last such event, and redoes the persistent ones.
    pub(super) fn age(&mut self, event: Event, targets: &mut Targets<'_>) {
        if self.flips.is_empty() {
            return;
        }
        let mut runs = 0..;
        targets(&mut |format, run| {
            let key = (event.name(), runs.next().unwrap_or_default());
            let Some(flips) = self.flips.get_mut(&key) else {
                return;
            };
            for flip in flips.transient.drain(..).rev() {
                // A number that has been overwritten since has nothing to undo.
                if flip.exposed == EXPOSED.get()
                    && number_at(format, run, flip.offset) == Some(flip.after)
                {
                    run[flip.offset] ^= flip.mask;
                }
            }
            for &Stuck { offset, mask, value } in &flips.persistent {
                if let Some(byte) = run.get_mut(offset) {
                    *byte = if value { *byte | mask } else { *byte & !mask };
                }
            }
        });
    }
}
