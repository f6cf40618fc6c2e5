//! The protocol that keeps ranks from waiting for each other in vain.
//!
//! All communication is a sequence of *exchanges*, and each frame names its exchange by position
//! and signature. Two rules make it safe:
//!
//! 1. A rank sends to each of its partners before it waits for any of them.
//! 2. A rank that waits answers `Gone` to each frame of an exchange that it has passed, or that it
//!    makes differently.
//!
//! So among the waiting ranks, the one at the least position always gets its data or `Gone`. Inside
//! a phase, `Gone` abandons the phase: the rank's later exchanges in it fail at once, and the first
//! exchange after it brings all ranks together again. Only the partner that is being waited for can
//! cause this, so it does not depend on timing. Outside a phase, `Gone` is a bug in the program.

mod arrival;
mod butterfly;
mod frame;
mod traffic;

use std::collections::BTreeSet;

use reliab_core::phase;

use frame::{Control, Kind, Position};
pub(crate) use frame::{pack, unpack};
pub use traffic::Traffic;

use crate::distributed::Transport;

/// The `inside` of a phase that has been abandoned, which is past all its exchanges.
const ABANDONED: u32 = u32::MAX;

pub(crate) const LEFT: &str = "ranks cannot set up a matrix in a phase that some have left";

/// A sort of exchange.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Call {
    signature: u32,
    reliable: bool,
}

impl Call {
    /// Ranks take part in the same exchange only if they give the same `name` and `details`.
    pub(crate) fn new(name: &str, details: &[usize], reliable: bool) -> Self {
        let mut hasher = crc32fast::Hasher::new_with_initial(reliable.into());
        hasher.update(name.as_bytes());
        details.iter().for_each(|&detail| hasher.update(&(detail as u64).to_le_bytes()));
        Self { signature: hasher.finalize(), reliable }
    }
}

/// A frame that has come, or one that has been sent and not yet acknowledged.
struct Message {
    peer: usize,
    control: Control,
    bytes: Vec<u8>,
}

pub(crate) struct Link {
    transport: Box<dyn Transport>,
    rank: usize,
    size: usize,
    position: Position,
    signature: u32,
    /// The thread's number for the phase of the last exchange.
    phase: Option<u64>,
    inbox: Vec<Message>,
    unacknowledged: Vec<Message>,
    /// The frames that have been sent again since one was last acknowledged.
    repeats: usize,
    /// The ranks that this one has sent to or heard from, and those that have said `Bye`.
    peers: BTreeSet<usize>,
    departed: BTreeSet<usize>,
    /// The earliest `outside` at which a rank has stopped, and that rank.
    end: Option<(u64, usize)>,
    pub(crate) traffic: Traffic,
    /// Whether frames may be left in flight, so that this rank can go without waiting for the others.
    pub(crate) leaves_at_once: bool,
}

impl Link {
    pub(crate) fn new(transport: Box<dyn Transport>) -> Self {
        let (rank, size) = (transport.rank(), transport.size());
        assert!(rank < size, "a transport's rank must be below its size");
        Self {
            transport,
            rank,
            size,
            position: Position::default(),
            signature: 0,
            phase: None,
            inbox: Vec::new(),
            unacknowledged: Vec::new(),
            repeats: 0,
            peers: butterfly::partners(rank, size).collect(),
            departed: BTreeSet::new(),
            end: None,
            traffic: Traffic::default(),
            leaves_at_once: false,
        }
    }

    /// A number that is the same on all ranks outside a phase, and new after each exchange there.
    pub(crate) fn epoch(&self) -> usize {
        self.position.outside as usize
    }

    /// Begins an exchange, and sends `payload(k)` to `partners[k]`. Every rank must begin it, with
    /// or without partners, and each must be its partners' partner.
    pub(crate) fn post(
        &mut self,
        call: Call,
        partners: &[usize],
        payload: &mut dyn FnMut(usize) -> Vec<u8>,
    ) {
        self.advance();
        self.signature = call.signature;
        self.turn_away();
        if self.position.inside == ABANDONED {
            return;
        }
        // No fault may strike outside a phase, whatever the level of the values.
        let checked = call.reliable || self.phase.is_none();
        let control = Control {
            kind: if checked { Kind::Checked } else { Kind::Unchecked },
            position: self.position,
            signature: call.signature,
        };
        for (k, &peer) in partners.iter().enumerate() {
            let bytes = control.seal(payload(k));
            let copy = (checked && !self.departed.contains(&peer)).then(|| bytes.clone());
            self.send(peer, bytes);
            self.unacknowledged.extend(copy.map(|bytes| Message { peer, control, bytes }));
        }
    }

    fn advance(&mut self) {
        let (now, position) = (phase::current(), &mut self.position);
        match now {
            None => *position = Position { outside: position.outside + 1, ..Position::default() },
            _ if now == self.phase => position.inside = position.inside.saturating_add(1),
            _ => (position.phase, position.inside) = (position.phase.saturating_add(1), 0),
        }
        self.phase = now;
    }

    /// Waits for what a partner sent in this exchange. `None` means that the phase is abandoned.
    ///
    /// # Panics
    ///
    /// Outside a phase, if the partner does not take part.
    pub(crate) fn take(&mut self, partner: usize) -> Option<Vec<u8>> {
        if self.position.inside == ABANDONED {
            return None;
        }
        loop {
            let awaited = |letter: &Message| {
                (letter.peer, letter.control.position) == (partner, self.position)
            };
            let letter = self.inbox.iter().position(awaited).map(|k| self.inbox.remove(k));
            let stopped = self.end.filter(|&(end, _)| end < self.position.outside);
            match (letter, stopped) {
                (Some(letter), _) if letter.control.kind != Kind::Gone => {
                    return Some(letter.bytes);
                }
                (None, Some((_, rank))) => return self.abandon(rank, "has stopped"),
                (Some(_), _) => return self.abandon(partner, "makes other calls"),
                _ if self.departed.contains(&partner) => {
                    return self.abandon(partner, "has stopped");
                }
                _ => self.listen(),
            }
        }
    }

    fn abandon(&mut self, culprit: usize, cause: &str) -> Option<Vec<u8>> {
        assert!(
            self.phase.is_some(),
            "rank {} cannot go on, because rank {culprit} {cause}: outside unreliable phases, all \
             ranks must make the same calls, and agree on their errors",
            self.rank
        );
        self.position.inside = ABANDONED;
        self.traffic.abandoned_phases += 1;
        self.turn_away();
        None
    }

    /// Waits until no other rank needs this one for the exchanges so far.
    pub(crate) fn finish(&mut self) {
        while !self.unacknowledged.is_empty() {
            self.listen();
        }
        self.transport.flush();
    }

    /// A whole reliable exchange of messages of any length, outside a phase.
    pub(crate) fn trade(
        &mut self,
        name: &str,
        partners: &[usize],
        payload: &mut dyn FnMut(usize) -> Vec<u8>,
    ) -> Vec<Vec<u8>> {
        self.post(Call::new(name, &[], true), partners, payload);
        let messages = partners.iter().map(|&partner| self.take(partner).expect(LEFT)).collect();
        self.finish();
        messages
    }

    fn send(&mut self, to: usize, frame: Vec<u8>) {
        self.traffic.messages += 1;
        self.traffic.bytes += frame.len() as u64;
        self.peers.insert(to);
        if !self.departed.contains(&to) {
            self.transport.send(to, frame);
        }
    }
}
