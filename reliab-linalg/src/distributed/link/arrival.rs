//! What a rank does with each frame that comes while it waits, and how it takes its leave.

use std::collections::BTreeSet;

use super::frame::{Control, Kind, Position};
use super::{Link, Message};

/// A link has failed if each waiting frame has been sent again this often, and none has got through.
const MOST_REPEATS: usize = 100;

impl Link {
    /// Waits for one frame, and deals with it.
    pub(super) fn listen(&mut self) {
        let (peer, frame) = self.transport.receive();
        let Some((control, payload)) = Control::open(frame) else {
            panic!(
                "the link from rank {peer} to rank {} has failed: every copy of a control word is corrupt",
                self.rank
            );
        };
        let position = control.position;
        let answered =
            |letter: &Message| (letter.peer, letter.control.position) == (peer, position);
        match (control.kind, payload) {
            (_, None) => self.signal(peer, Kind::Again, position),
            (Kind::Good, _) => {
                self.unacknowledged.retain(|letter| !answered(letter));
                self.repeats = 0;
            }
            (Kind::Again, _) => {
                if let Some(letter) = self.unacknowledged.iter().find(|letter| answered(letter)) {
                    assert!(
                        self.repeats < MOST_REPEATS * self.unacknowledged.len(),
                        "the link from rank {} to rank {peer} has failed: no message arrives intact",
                        self.rank
                    );
                    self.repeats += 1;
                    self.traffic.resent += 1;
                    self.send(peer, letter.bytes.clone());
                }
            }
            (Kind::Bye, _) => {
                self.peers.insert(peer);
                self.departed.insert(peer);
                self.unacknowledged.retain(|letter| letter.peer != peer);
                self.end = self.end.into_iter().chain([(position.outside, peer)]).min();
            }
            (kind, Some(bytes)) => {
                if kind == Kind::Checked {
                    self.signal(peer, Kind::Good, position);
                }
                self.inbox.push(Message { peer, control, bytes });
                self.turn_away();
            }
        }
    }

    /// Answers and discards the frames of exchanges that this rank will never make.
    pub(super) fn turn_away(&mut self) {
        let (now, signature) = (self.position, self.signature);
        let futile = |&mut Message { control, .. }: &mut Message| match control.kind {
            _ if control.position != now => control.position < now,
            Kind::Gone => false,
            _ => control.signature != signature,
        };
        let letters: Vec<_> = self.inbox.extract_if(.., futile).collect();
        for Message { peer, control, .. } in letters {
            if control.kind != Kind::Gone {
                self.signal(peer, Kind::Gone, control.position);
            }
        }
    }

    fn signal(&mut self, to: usize, kind: Kind, position: Position) {
        self.send(to, Control { kind, position, signature: 0 }.seal(Vec::new()));
    }
}

/// `Bye` is the last frame in each direction, so none is left in flight. A rank that stops early,
/// by a panic or an error, thereby stops the others too.
impl Drop for Link {
    fn drop(&mut self) {
        let outside = self.end.map_or(u64::MAX, |end| end.0).min(self.position.outside);
        let position = Position { outside, ..Position::default() };
        let bye = Control { kind: Kind::Bye, position, signature: 0 }.seal(Vec::new());
        if self.leaves_at_once {
            let others = (0..self.size).filter(|&rank| rank != self.rank);
            return others.for_each(|rank| self.transport.send(rank, bye.clone()));
        }
        let mut told = BTreeSet::new();
        loop {
            for &peer in self.peers.iter().filter(|&&peer| told.insert(peer)) {
                self.transport.send(peer, bye.clone());
            }
            if self.departed.len() == self.peers.len() {
                return self.transport.flush();
            }
            let (peer, frame) = self.transport.receive();
            self.peers.insert(peer);
            if Control::open(frame).is_none_or(|(control, _)| control.kind == Kind::Bye) {
                self.departed.insert(peer);
            }
        }
    }
}
