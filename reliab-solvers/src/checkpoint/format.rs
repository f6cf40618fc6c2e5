//! The bytes of a header and of a label, as the [parent module](super) lists them.

use reliab_linalg::Scalar;
use twox_hash::XxHash3_64;

use super::{Checkpoint, SystemDigest};

const MAGIC: &[u8] = b"reliab checkpoint ";
pub(super) const VERSION: u64 = 1;
const FIRST_LINE: &[u8; 20] = b"reliab checkpoint 1\n";

pub(super) const HEADER_BYTES: usize = 64;
pub(super) const LABEL_BYTES: usize = 56;
pub(super) const CHECKSUM_BYTES: usize = 8;

/// A first line with at most this many wrong bytes is ours, and damaged.
const MOST_WRONG_BYTES: usize = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Header {
    pub(super) real_bytes: u16,
    pub(super) parts: u16,
    pub(super) rows: u64,
    pub(super) slots: u64,
    pub(super) matrix: u128,
}

impl Header {
    pub(super) fn of<T: Scalar>(checkpoint: &Checkpoint, digest: &SystemDigest) -> Self {
        Self {
            real_bytes: size_of::<T::Real>() as u16,
            parts: 1 + u16::from(T::COMPLEX),
            rows: digest.rows as u64,
            slots: checkpoint.columns as u64,
            matrix: digest.matrix,
        }
    }

    pub(super) fn encode(self) -> Vec<u8> {
        sealed(&[
            FIRST_LINE,
            &self.real_bytes.to_le_bytes(),
            &self.parts.to_le_bytes(),
            &self.rows.to_le_bytes(),
            &self.slots.to_le_bytes(),
            &self.matrix.to_le_bytes(),
        ])
    }

    pub(super) fn decode(bytes: &[u8]) -> Option<Self> {
        let fields = &mut unsealed(bytes)?.strip_prefix(FIRST_LINE)?;
        Some(Self {
            real_bytes: u16::from_le_bytes(take(fields)?),
            parts: u16::from_le_bytes(take(fields)?),
            rows: u64::from_le_bytes(take(fields)?),
            slots: u64::from_le_bytes(take(fields)?),
            matrix: u128::from_le_bytes(take(fields)?),
        })
    }

    pub(super) fn slot_bytes(self) -> u64 {
        (LABEL_BYTES + CHECKSUM_BYTES) as u64 + self.rows * u64::from(self.real_bytes * self.parts)
    }

    /// Where a slot starts. The header's copy follows the last.
    pub(super) fn start_of(self, slot: u64) -> u64 {
        HEADER_BYTES as u64 + slot * self.slot_bytes()
    }
}

/// What a slot says of the x in it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Label {
    pub(super) slot: u64,
    pub(super) used: bool,
    pub(super) rhs: u128,
    pub(super) outer_iterations: u64,
    pub(super) inner_iterations: u64,
}

impl Label {
    pub(super) fn encode(self) -> Vec<u8> {
        sealed(&[
            &self.slot.to_le_bytes(),
            &u64::from(self.used).to_le_bytes(),
            &self.rhs.to_le_bytes(),
            &self.outer_iterations.to_le_bytes(),
            &self.inner_iterations.to_le_bytes(),
        ])
    }

    pub(super) fn decode(bytes: &[u8]) -> Option<Self> {
        let fields = &mut unsealed(bytes)?;
        Some(Self {
            slot: u64::from_le_bytes(take(fields)?),
            used: u64::from_le_bytes(take(fields)?) != 0,
            rhs: u128::from_le_bytes(take(fields)?),
            outer_iterations: u64::from_le_bytes(take(fields)?),
            inner_iterations: u64::from_le_bytes(take(fields)?),
        })
    }

    /// The checksum of x, before any of its bytes.
    pub(super) fn hasher(self) -> XxHash3_64 {
        XxHash3_64::with_seed(XxHash3_64::oneshot(&self.encode()[..LABEL_BYTES - CHECKSUM_BYTES]))
    }
}

/// What the start of a file that has no sound header says it is.
pub(super) enum Kind {
    Damaged,
    Later(u64),
    Foreign,
}

impl Kind {
    pub(super) fn of(start: &[u8]) -> Self {
        let version = start.strip_prefix(MAGIC).and_then(|rest| {
            let line = rest.split(|&byte| byte == b'\n').next()?;
            str::from_utf8(line).ok()?.parse().ok()
        });
        let wrong = start.iter().zip(FIRST_LINE).filter(|(found, ours)| found != ours).count();
        let allowed = if start.len() < FIRST_LINE.len() { 0 } else { MOST_WRONG_BYTES };
        match version {
            Some(version) if version > VERSION => Self::Later(version),
            _ if wrong <= allowed => Self::Damaged,
            _ => Self::Foreign,
        }
    }

    /// A later version is believed against the header's copy, unless one flip makes it of ours.
    pub(super) fn may_be_ours(&self) -> bool {
        !matches!(self, Self::Later(version) if (version ^ VERSION).count_ones() > 1)
    }
}

fn sealed(fields: &[&[u8]]) -> Vec<u8> {
    let mut bytes = fields.concat();
    bytes.extend(XxHash3_64::oneshot(&bytes).to_le_bytes());
    bytes
}

fn unsealed(bytes: &[u8]) -> Option<&[u8]> {
    let (fields, checksum) = bytes.split_last_chunk()?;
    (XxHash3_64::oneshot(fields).to_le_bytes() == *checksum).then_some(fields)
}

fn take<const N: usize>(fields: &mut &[u8]) -> Option<[u8; N]> {
    fields.split_off(..N)?.try_into().ok()
}
