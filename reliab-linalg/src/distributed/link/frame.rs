//! A frame: a payload, and a control word that stays readable when the frame is corrupted.

use bytemuck::Pod;

/// Where a rank is in its sequence of exchanges. It only ever grows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position {
    /// The exchanges begun outside phases, which all ranks count alike.
    pub(super) outside: u64,
    /// The phases since the last of those, or 0 outside a phase.
    pub(super) phase: u32,
    /// The exchanges begun in this phase.
    pub(super) inside: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// Unreliable values, which are taken as they come.
    Unchecked,
    /// Reliable values, which the sender keeps until it hears `Good`.
    Checked,
    /// The answers to `Checked`.
    Good,
    Again,
    /// The sender will never take part in the exchange at this position.
    Gone,
    /// The sender's last frame. The position is where it stopped.
    Bye,
}

const KINDS: [Kind; 6] =
    [Kind::Unchecked, Kind::Checked, Kind::Good, Kind::Again, Kind::Gone, Kind::Bye];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Control {
    pub(super) kind: Kind,
    pub(super) position: Position,
    /// Tells one sort of exchange from another.
    pub(super) signature: u32,
}

/// A control word is never resent, so it travels in several copies, each with its own checksum.
const COPIES: usize = 3;

type Word = [[u8; 4]; 8];

/// The bytes that a frame has after its payload.
const TRAILER: usize = COPIES * size_of::<Word>();

fn word_checksum(word: &Word) -> [u8; 4] {
    crc32fast::hash(word[..7].as_flattened()).to_le_bytes()
}

impl Control {
    pub(super) fn seal(self, mut payload: Vec<u8>) -> Vec<u8> {
        let Position { outside, phase, inside } = self.position;
        let checksum = if self.kind == Kind::Checked { crc32fast::hash(&payload) } else { 0 };
        let (low, high) = (outside as u32, (outside >> 32) as u32);
        let mut word: Word =
            [self.kind as u32, low, high, phase, inside, self.signature, checksum, 0]
                .map(u32::to_le_bytes);
        word[7] = word_checksum(&word);
        payload.extend_from_slice([word; COPIES].as_flattened().as_flattened());
        payload
    }

    /// The control word, unless every copy is corrupt, and the payload, unless it fails its check.
    pub(super) fn open(mut frame: Vec<u8>) -> Option<(Self, Option<Vec<u8>>)> {
        let len = frame.len().checked_sub(TRAILER)?;
        let copies: [Word; COPIES] = bytemuck::pod_read_unaligned(&frame[len..]);
        let word = copies.into_iter().find(|word| word[7] == word_checksum(word))?;
        let [kind, low, high, phase, inside, signature, checksum, _] = word.map(u32::from_le_bytes);
        let control = Self {
            kind: *KINDS.get(kind as usize)?,
            position: Position { outside: u64::from(high) << 32 | u64::from(low), phase, inside },
            signature,
        };
        frame.truncate(len);
        let intact = control.kind != Kind::Checked || crc32fast::hash(&frame) == checksum;
        Some((control, intact.then_some(frame)))
    }
}

/// What a message's buffer has to spare, so that its control word can be added in place.
const SPARE_BYTES: usize = 128;

/// Copies values to a message.
pub(crate) fn pack<V: Pod>(values: impl ExactSizeIterator<Item = V>) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(values.len() * size_of::<V>() + SPARE_BYTES);
    values.for_each(|value| bytes.extend_from_slice(bytemuck::bytes_of(&value)));
    bytes
}

/// The values of a message.
#[inline(never)]
pub(crate) fn unpack<V: Pod>(bytes: &[u8]) -> Vec<V> {
    bytes.chunks_exact(size_of::<V>()).map(bytemuck::pod_read_unaligned).collect()
}
