//! How long a flipped bit lasts.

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
    /// The bit is stuck: it is made wrong again at each later event of the same sort, in every
    /// later phase of the runtime, so no refresh helps.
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

/// Flips that are still to be undone or redone. They hold unreliable bits, so nothing that can be
/// observed may depend on them.
#[derive(Default)]
pub(super) struct Lasting {
    /// By the name of the event and the run.
    flips: BTreeMap<(&'static str, usize), Flips>,
}

#[derive(Default)]
struct Flips {
    transient: Vec<Flip>,
    persistent: Vec<Flip>,
}

struct Flip {
    offset: usize,
    mask: u8,
    /// The number that holds the byte, just after the flip.
    after: [u8; 8],
}

fn number_at(format: Format, run: &[u8], offset: usize) -> Option<[u8; 8]> {
    let width = format.width().min(8);
    let mut number = [0; 8];
    number[..width].copy_from_slice(run.get(offset - offset % width..)?.get(..width)?);
    Some(number)
}

impl Lasting {
    pub(super) fn flip(
        &mut self,
        kind: Kind,
        event: Event,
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
        let after = number_at(format, run, offset).unwrap_or_default();
        let flips = self.flips.entry((event.name(), place.run)).or_default();
        let list = match kind {
            Kind::Transient => &mut flips.transient,
            _ => &mut flips.persistent,
        };
        list.push(Flip { offset, mask, after });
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
                if number_at(format, run, flip.offset) == Some(flip.after) {
                    run[flip.offset] ^= flip.mask;
                }
            }
            for flip in &flips.persistent {
                if let Some(byte) = run.get_mut(flip.offset) {
                    let stuck = flip.after[flip.offset % format.width().min(8)];
                    *byte = (*byte & !flip.mask) | (stuck & flip.mask);
                }
            }
        });
    }
}
