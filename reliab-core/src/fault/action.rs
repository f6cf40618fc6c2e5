//! Everything that can be done to the values at a strike point, as a log writes it.

use std::fmt;

use super::Kind;

/// Offsets and lengths are in bytes of the site, and indices in its numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Action {
    Flip {
        kind: Kind,
        offset: usize,
        bit: u32,
    },
    /// The amount is held as its bits, so that NaN equals itself.
    Add {
        index: usize,
        amount: u64,
    },
    Set {
        index: usize,
        value: u64,
    },
    /// A page, or the part of it that is in the site, reads as zeros from now on.
    Lose {
        offset: usize,
        len: usize,
    },
    Repair {
        offset: usize,
        len: usize,
    },
    /// Losses were found as the phase was left, too late for a repair.
    Unrepaired {
        count: usize,
    },
}

/// The bits of `number`, with one NaN for all, as text has only one.
pub(super) fn bits(number: f64) -> u64 {
    if number.is_nan() { f64::NAN } else { number }.to_bits()
}

impl Action {
    /// Whether it counts as an injected fault. A loss is the report of an earlier flip.
    pub(super) fn is_fault(self) -> bool {
        matches!(self, Self::Flip { .. } | Self::Add { .. } | Self::Set { .. })
    }

    pub(super) fn parse(words: &[&str]) -> Option<Self> {
        let size = |word: &str| word.parse::<usize>().ok();
        let number = |word: &str| word.parse().ok().map(bits);
        Some(match *words {
            ["add", index, amount] => Self::Add { index: size(index)?, amount: number(amount)? },
            ["set", index, value] => Self::Set { index: size(index)?, value: number(value)? },
            ["lose", offset, len] => Self::Lose { offset: size(offset)?, len: size(len)? },
            ["repair", offset, len] => Self::Repair { offset: size(offset)?, len: size(len)? },
            ["unrepaired", count] => {
                Self::Unrepaired { count: count.parse::<u32>().ok()? as usize }
            }
            [kind, offset, bit] => Self::Flip {
                kind: Kind::from_name(kind)?,
                offset: size(offset)?,
                bit: bit.parse().ok().filter(|&bit| bit < 8)?,
            },
            _ => return None,
        })
    }
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Flip { kind, offset, bit } => write!(f, "{} {offset} {bit}", kind.name()),
            Self::Add { index, amount } => write!(f, "add {index} {:?}", f64::from_bits(amount)),
            Self::Set { index, value } => write!(f, "set {index} {:?}", f64::from_bits(value)),
            Self::Lose { offset, len } => write!(f, "lose {offset} {len}"),
            Self::Repair { offset, len } => write!(f, "repair {offset} {len}"),
            Self::Unrepaired { count } => write!(f, "unrepaired {count}"),
        }
    }
}
