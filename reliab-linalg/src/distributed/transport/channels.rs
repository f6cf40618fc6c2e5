//! Ranks that are threads of one process.

use std::sync::mpsc::{self, Receiver, Sender};

use super::Transport;

/// One rank's end of a [`Transport`] among threads.
#[derive(Debug)]
pub struct Channels {
    rank: usize,
    outboxes: Vec<Sender<(usize, Vec<u8>)>>,
    inbox: Receiver<(usize, Vec<u8>)>,
}

impl Channels {
    /// The ends of `size` ranks, in order.
    pub fn connected(size: usize) -> Vec<Self> {
        let (outboxes, inboxes): (Vec<_>, Vec<_>) = (0..size).map(|_| mpsc::channel()).unzip();
        let end = |(rank, inbox)| Self { rank, outboxes: outboxes.clone(), inbox };
        inboxes.into_iter().enumerate().map(end).collect()
    }
}

impl Transport for Channels {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.outboxes.len()
    }

    fn send(&mut self, to: usize, frame: Vec<u8>) {
        // A rank that has gone has told its peers so.
        let _ = self.outboxes[to].send((self.rank, frame));
    }

    fn receive(&mut self) -> (usize, Vec<u8>) {
        self.inbox.recv().expect("a rank holds a sender to itself")
    }
}
