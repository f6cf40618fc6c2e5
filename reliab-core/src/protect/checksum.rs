//! The checksums of blocks, and the digest of all of them.
//!
//! A checksum is a CRC-32. Whatever a block holds, it changes with any one or two flips and with
//! any damage within 32 bits. Other damage, such as a page of zeros, passes once in 2³² times.

use super::code::{max, min};
#[cfg(not(feature = "std"))]
pub(crate) use super::crc::extend;
use crate::failable::Failable;
use crate::meter;
use crate::structure::shown;

/// Shows a visitor each run of some data. Laid end to end, the runs are cut into blocks.
pub(crate) type Runs<'a> = &'a dyn Fn(&mut dyn FnMut(&[u8]));

/// Below this, starting a CRC costs more than its bytes, and the checksums pass 1% of the data.
const SMALLEST_BLOCK: usize = 512;
/// From here on, larger blocks are no faster to check.
pub(super) const LARGEST_BLOCK: usize = 4096;
/// With this many blocks there are enough groups for most flips to fall in different ones.
const ENOUGH_BLOCKS: usize = 512;

/// The size of the blocks of `len` bytes. A [`Digest`] depends on it, so it must never change.
pub(super) const fn block_size(len: usize) -> usize {
    min(max(len / ENOUGH_BLOCKS, SMALLEST_BLOCK), LARGEST_BLOCK).next_power_of_two()
}

/// The checksum of some bytes whose own is `so_far`, followed by `bytes`. That of none is 0.
#[cfg(feature = "std")]
pub(crate) fn extend(so_far: u32, bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(so_far);
    hasher.update(bytes);
    hasher.finalize()
}

/// The checksum of all the bits of `data`, which the meter does not count.
pub(crate) fn of<T: Failable + ?Sized>(data: &T) -> u32 {
    let mut sum = 0;
    data.visit(&mut |_, run| sum = extend(sum, run));
    // An unreliable `bool` is among the structure.
    data.visit_structure(&mut |run| sum = extend(sum, run));
    sum
}

/// The bits that flip in a block's checksum when `flips` flip, `behind` bytes before its end.
/// A CRC is linear, so they do not depend on the block.
pub(crate) fn effect(flips: &[u8], behind: usize) -> u32 {
    static ZEROS: [u8; LARGEST_BLOCK] = [0; LARGEST_BLOCK];
    let start = extend(extend(!0, flips), &ZEROS[..behind % LARGEST_BLOCK]);
    !(0..behind / LARGEST_BLOCK).fold(start, |so_far, _| extend(so_far, &ZEROS))
}

/// Reads the runs once. Calls `piece(offset, bytes)` for each part of a run that lies in one block,
/// and `whole(index, checksum)` after each block.
pub(crate) fn scan(
    runs: Runs<'_>,
    block: usize,
    piece: &mut dyn FnMut(usize, &[u8]),
    whole: &mut dyn FnMut(usize, u32),
) -> Digest {
    let (mut digest, mut index, mut filled, mut checksum) = (Digest::EMPTY, 0, 0, 0);
    runs(&mut |mut run| {
        while !run.is_empty() {
            let part;
            (part, run) = run.split_at(run.len().min(block - filled));
            checksum = extend(checksum, part);
            piece(index * block + filled, part);
            filled += part.len();
            if filled == block {
                whole(index, checksum);
                digest.push(checksum, block);
                (index, filled, checksum) = (index + 1, 0, 0);
            }
        }
    });
    if filled > 0 {
        whole(index, checksum);
        digest.push(checksum, filled);
    }
    digest
}

/// A fingerprint of some data's values and then its structure, as bytes laid end to end. Any single
/// flip changes it. It guards against accidents, and not against forgery.
///
/// ```
/// use reliab_core::protect::{Digest, Protected};
///
/// let sealed = Protected::new(vec![1.0, 2.0]);
/// assert_eq!(sealed.digest(), Digest::of(&[1.0, 2.0]));
/// assert_ne!(sealed.digest(), Digest::of(&[2.0, 1.0]));
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Digest {
    len: u64,
    hash: u64,
}

impl Digest {
    pub(crate) const EMPTY: Self = Self { len: 0, hash: 0 };

    /// The digest of `data`, in one pass that allocates nothing.
    pub fn of<T: Failable + ?Sized>(data: &T) -> Self {
        Self::of_runs(&|visitor| {
            data.visit(&mut |_, run| visitor(run));
            data.visit_structure(visitor);
        })
    }

    fn of_runs(runs: Runs<'_>) -> Self {
        let len = shown(|visitor| runs(visitor));
        meter::refreshed(len);
        scan(runs, block_size(len), &mut |_, _| {}, &mut |_, _| {})
    }

    /// Its bytes, for a file. They are the same in every release for data with the same bytes.
    pub fn to_bytes(self) -> [u8; 16] {
        bytemuck::cast([self.len.to_le_bytes(), self.hash.to_le_bytes()])
    }

    /// Takes in one more block. Each step is one to one, so a change of one checksum always shows.
    pub(crate) fn push(&mut self, checksum: u32, len: usize) {
        /// Odd, and 2⁶⁴ divided by the golden ratio, which spreads the bits well.
        const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
        let mixed = (self.hash ^ u64::from(checksum)).wrapping_mul(MULTIPLIER);
        self.hash = (mixed ^ (mixed >> 32)).wrapping_mul(MULTIPLIER).rotate_left(32);
        self.len += len as u64;
    }

    /// The number of bytes that it stands for.
    pub(crate) fn len(self) -> usize {
        self.len as usize
    }
}

/// Three copies of a digest. It has the last word on whether data is intact, so it needs a vote.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Voted([[u64; 2]; 3]);

impl Voted {
    pub(crate) fn new(digest: Digest) -> Self {
        Self([[digest.len, digest.hash]; 3])
    }

    pub(crate) fn get(&self) -> Digest {
        let [a, b, c] = self.0;
        let [len, hash] = [0, 1].map(|i| (a[i] & b[i]) | (c[i] & (a[i] | b[i])));
        Digest { len, hash }
    }

    /// Makes the copies agree, and counts a repair if they did not.
    pub(crate) fn mend(&mut self) -> Digest {
        let agreed = Self::new(self.get());
        if self.0 != agreed.0 {
            #[cfg(feature = "std")]
            crate::memory::retirement::test(self.bytes_mut());
            *self = agreed;
            meter::repaired(1);
        }
        self.get()
    }

    pub(crate) fn bytes_mut(&mut self) -> &mut [u8] {
        bytemuck::bytes_of_mut(&mut self.0)
    }
}
