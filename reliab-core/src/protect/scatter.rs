//! Telling which of a few known flips lie in which block.
//!
//! Parity, or a second copy, gives the sum of the damage to several blocks. If that is a few bits or
//! words, each subset of them is tried against a block's checksum. The true subset always matches, so
//! a single match is wrong only if two blocks were struck in the same place, and a false subset then
//! matches 32 bits by chance. The limits keep both together below about 2⁻²⁶.

use super::checksum::effect;

/// The most bits that are told apart.
const MOST_BITS: usize = 12;
/// The most words. Two faults meet in a word more often than in a bit.
const MOST_WORDS: usize = 8;
const WORD: usize = 8;

/// Flips in one word, which belong to one block.
#[derive(Clone, Copy, Default)]
struct Unit {
    offset: usize,
    flips: [u8; WORD],
}

/// Some of the units of a [`Scatter`], as a bit for each.
pub(crate) type Subset = u32;

/// Damage that is sparse enough to be told apart.
#[derive(Default)]
pub(crate) struct Scatter {
    units: [Unit; MOST_BITS],
    count: usize,
}

impl Scatter {
    /// The set bits of `damage` if they are few, or else its non-zero words if they are.
    pub(crate) fn of(damage: &[u8]) -> Option<Self> {
        let bits: usize = damage.iter().map(|byte| byte.count_ones() as usize).sum();
        let mut scatter = Self::default();
        for (offset, word) in (0..).step_by(WORD).zip(damage.chunks(WORD)) {
            let mut bytes = [0; WORD];
            bytes[..word.len()].copy_from_slice(word);
            let mut left = u64::from_le_bytes(bytes);
            while left != 0 {
                let taken = if bits <= MOST_BITS { 1 << left.trailing_zeros() } else { left };
                if bits > MOST_BITS && scatter.count == MOST_WORDS {
                    return None;
                }
                *scatter.units.get_mut(scatter.count)? =
                    Unit { offset, flips: taken.to_le_bytes() };
                (scatter.count, left) = (scatter.count + 1, left ^ taken);
            }
        }
        Some(scatter)
    }

    pub(crate) fn all(&self) -> Subset {
        (1 << self.count) - 1
    }

    /// The one subset that changes the checksum of a block of `len` bytes by `change`.
    pub(crate) fn explain(&self, len: usize, change: u32) -> Option<Subset> {
        let (mut effects, mut outside) = ([0; MOST_BITS], 0);
        for (k, Unit { offset, flips }) in self.units[..self.count].iter().enumerate() {
            let (inside, beyond) = flips.split_at(len.saturating_sub(*offset).min(WORD));
            if beyond.iter().any(|&flips| flips != 0) {
                outside |= 1 << k;
            } else {
                effects[k] = effect(inside, len - offset - inside.len());
            }
        }
        let total = |subset| members(subset).fold(0, |total, k| total ^ effects[k]);
        let mut matches =
            (0..=self.all()).filter(|&subset| subset & outside == 0 && total(subset) == change);
        matches.next().filter(|_| matches.next().is_none())
    }

    /// The offset and the flips of each unit in `subset`.
    pub(crate) fn flips(&self, subset: Subset) -> impl Iterator<Item = (usize, &[u8])> {
        members(subset).map(|k| (self.units[k].offset, &self.units[k].flips[..]))
    }
}

fn members(subset: Subset) -> impl Iterator<Item = usize> {
    (0..MOST_BITS).filter(move |k| subset >> k & 1 == 1)
}
