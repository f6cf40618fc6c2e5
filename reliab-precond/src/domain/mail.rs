//! Messages along the edges of a distributed graph, for searches that go on until none is left.

use std::collections::VecDeque;

use bytemuck::Pod;
use reliab_linalg::distributed::Halo;
use reliab_linalg::interrupt::poll;

pub(crate) struct Mail<'a, V> {
    halo: &'a Halo,
    /// For each neighbour.
    outboxes: Vec<Vec<V>>,
    pub(crate) inbox: VecDeque<V>,
}

impl<'a, V: Pod> Mail<'a, V> {
    pub(crate) fn new(halo: &'a Halo) -> Self {
        Self { halo, outboxes: vec![Vec::new(); halo.neighbours.len()], inbox: VecDeque::new() }
    }

    /// Addresses a message to the rank that has this `row`, which is this one or a neighbour.
    pub(crate) fn post(&mut self, row: u32, message: V) {
        let owner = self.halo.owner(row);
        match self.halo.neighbours.binary_search(&owner) {
            Ok(k) => self.outboxes[k].push(message),
            Err(_) => {
                assert_eq!(owner, self.halo.group.rank(), "the rank of row {row} is no neighbour");
                self.inbox.push_back(message);
            }
        }
    }

    /// Sends what has been posted, and says whether any rank has a message. All call this together.
    ///
    /// If a rank is to stop, all drop their messages. The search then ends unfinished, so its caller
    /// must [`poll`] before it uses the result.
    pub(crate) fn deliver(&mut self) -> bool {
        let sent = &mut |k: usize| std::mem::take(&mut self.outboxes[k]);
        self.inbox.extend(self.halo.group.trade("mail", &self.halo.neighbours, sent).concat());
        let [pending, stopped] =
            self.halo.space().largest([!self.inbox.is_empty(), poll().is_err()].map(f64::from));
        if stopped > 0.0 {
            self.inbox.clear();
        }
        pending > stopped
    }

    /// The next message for this rank. Each rank calls this until it gives none, which all see at once.
    pub(crate) fn receive(&mut self) -> Option<V> {
        while self.inbox.is_empty() && self.deliver() {}
        self.inbox.pop_front()
    }
}
