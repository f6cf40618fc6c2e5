//! Messages between the processes that share a matrix.

use std::panic::RefUnwindSafe;
use std::sync::Arc;

use bytemuck::Pod;

use super::{Communicator, Space};

/// What a message's buffer has to spare, so that a network can add its control word in place.
const SPARE_BYTES: usize = 128;

/// An exchange of a vector's entries, which may be inside a phase.
pub struct Exchange<'a> {
    /// Ranks take part in the same exchange only if they give the same details.
    pub details: &'a [usize],
    /// Whether the messages must arrive intact.
    pub reliable: bool,
    /// Each must have this rank among its own.
    pub partners: &'a [usize],
    /// Makes the message for the partner at this place in the list.
    pub payload: &'a mut dyn FnMut(usize) -> Vec<u8>,
    /// Runs while the messages travel, and does not communicate.
    pub meanwhile: &'a mut dyn FnMut(),
    /// Takes each partner's message in turn, until the phase is abandoned.
    pub receive: &'a mut dyn FnMut(usize, &[u8]),
}

/// A [`Communicator`] whose processes can also talk in pairs. All make each call together.
///
/// # Safety
///
/// It is handed the bytes of unreliable values. It must deliver them to the same exchange on the
/// partner, and use them for nothing else.
pub unsafe trait Network: Communicator + RefUnwindSafe {
    /// The messages of all ranks, end to end.
    fn concatenate(&self, message: Vec<u8>) -> Vec<u8>;

    /// Sends `payload(k)` to `partners[k]` reliably, and gives what each has sent.
    fn trade(
        &self,
        name: &str,
        partners: &[usize],
        payload: &mut dyn FnMut(usize) -> Vec<u8>,
    ) -> Vec<Vec<u8>>;

    /// Makes an exchange.
    fn exchange(&self, exchange: Exchange<'_>);

    /// A number that is the same on all ranks outside a phase, and new after each message there.
    fn epoch(&self) -> usize;
}

/// Reliable lists of any length between a [`Network`]'s processes, outside phases.
#[derive(Debug, Clone)]
pub struct Ranks(pub(super) Arc<dyn Network>);

impl Ranks {
    /// The processes of `network`.
    pub fn new(network: Arc<dyn Network>) -> Self {
        Self(network)
    }

    /// This one's number.
    pub fn rank(&self) -> usize {
        self.0.rank()
    }

    /// How many there are.
    pub fn size(&self) -> usize {
        self.0.size()
    }

    /// Their sums and decisions.
    pub fn space(&self) -> Space {
        Space::new(self.0.clone())
    }

    /// The lists of all ranks, end to end.
    pub fn concatenate<V: Pod>(&self, list: &[V]) -> Vec<V> {
        unpack(&self.0.concatenate(pack(list.iter().copied())))
    }

    /// Sends `list(k)` to `partners[k]`, and gives what each has sent.
    pub fn trade<V: Pod>(
        &self,
        name: &str,
        partners: &[usize],
        mut list: impl FnMut(usize) -> Vec<V>,
    ) -> Vec<Vec<V>> {
        let messages = self.0.trade(name, partners, &mut |k| pack(list(k).into_iter()));
        messages.into_iter().map(|bytes| unpack(&bytes)).collect()
    }

    /// Sends each rank its list, and gives those that are for this one, in the order of the senders.
    pub fn route<V: Pod>(&self, mut lists: Vec<Vec<V>>) -> Vec<V> {
        let others = Vec::from_iter((0..self.size()).filter(|&rank| rank != self.rank()));
        let mut arrived = self.trade("route", &others, |k| std::mem::take(&mut lists[others[k]]));
        arrived.insert(self.rank(), lists.swap_remove(self.rank()));
        arrived.concat()
    }
}

/// Copies values to a message.
pub fn pack<V: Pod>(values: impl ExactSizeIterator<Item = V>) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(values.len() * size_of::<V>() + SPARE_BYTES);
    values.for_each(|value| bytes.extend_from_slice(bytemuck::bytes_of(&value)));
    bytes
}

/// The values of a message.
pub fn unpack<V: Pod>(bytes: &[u8]) -> Vec<V> {
    bytes.chunks_exact(size_of::<V>()).map(bytemuck::pod_read_unaligned).collect()
}
