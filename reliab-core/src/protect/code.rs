//! The error-correcting code, on plain bytes and with no allocation.
//!
//! Block `i` belongs to group `i mod groups`, so neighbours are in different groups, and a group's
//! parity block is the XOR of its blocks. A *seal* is the checksum of each block, then that of each
//! parity block, then the parity. The digest is kept apart, and says whether the data is right.

use core::ops::Range;

use super::checksum::{self, Digest, Runs, scan};

/// The most blocks in a group. Parity takes the inverse of this, 3.1%, of the data's memory.
pub(super) const GROUP: usize = 32;
const CHECKSUM: usize = size_of::<u32>();

/// Where everything is, for data of some length.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Code {
    pub(crate) len: usize,
    pub(crate) block: usize,
    pub(super) blocks: usize,
    pub(super) groups: usize,
}

impl Code {
    /// The code that mends any `burst` consecutive bytes among `len`, or more if `len` is large.
    pub(super) const fn new(len: usize, burst: usize) -> Self {
        Self::with_block(len, checksum::block_size(len), burst)
    }

    pub(super) const fn with_block(len: usize, block: usize, burst: usize) -> Self {
        let blocks = len.div_ceil(block);
        let groups = min(max(blocks.div_ceil(GROUP), burst.div_ceil(block) + 1), blocks);
        Self { len, block, blocks, groups }
    }

    /// The smallest code that mends a block's worth of consecutive bytes, wherever they begin.
    pub(super) const fn inline(len: usize) -> Self {
        Self::new(len, 1)
    }

    pub(super) const fn seal_len(self) -> usize {
        self.parity().end
    }

    /// The distance between bytes that share a byte of parity.
    pub(crate) const fn period(self) -> usize {
        self.groups * self.block
    }

    /// The place of the parity in the seal.
    pub(crate) const fn parity(self) -> Range<usize> {
        let start = (self.blocks + self.groups) * CHECKSUM;
        start..start + min(self.period(), self.len)
    }

    /// The place of a block in the data.
    pub(crate) fn span(self, index: usize) -> Range<usize> {
        index * self.block..self.len.min((index + 1) * self.block)
    }

    /// The place of a group's parity block in the seal.
    pub(super) fn parity_of(self, group: usize) -> Range<usize> {
        let (start, first) = (self.parity().start, self.span(group));
        start + first.start..start + first.end
    }

    /// The place of a checksum in the seal. Those of the parity blocks are numbered from `blocks`.
    pub(crate) fn checksum_of(index: usize) -> Range<usize> {
        index * CHECKSUM..(index + 1) * CHECKSUM
    }

    /// The bits in which `checksum` differs from number `index` in the seal.
    pub(super) fn change(seal: &[u8], index: usize, checksum: u32) -> u32 {
        let stored = seal.get(Self::checksum_of(index));
        stored.map_or(!0, |stored| checksum ^ bytemuck::pod_read_unaligned::<u32>(stored))
    }

    /// The same for a group's parity block.
    pub(super) fn parity_change(self, seal: &[u8], group: usize) -> u32 {
        Self::change(seal, self.blocks + group, checksum::extend(0, &seal[self.parity_of(group)]))
    }

    /// Writes the whole seal, in one pass over the data.
    pub(super) fn encode(self, runs: Runs<'_>, seal: &mut [u8]) -> Digest {
        let (checksums, parity) = seal.split_at_mut(self.parity().start);
        let mut store = |index, checksum: u32| {
            checksums[Self::checksum_of(index)].copy_from_slice(&checksum.to_ne_bytes());
        };
        let period = self.period();
        let mut add = |offset: usize, piece: &[u8]| {
            let sum = &mut parity[offset % period..][..piece.len()];
            if offset < period { sum.copy_from_slice(piece) } else { xor(sum, piece) }
        };
        let digest = scan(runs, self.block, &mut add, &mut store);
        for (group, block) in parity.chunks(self.block).enumerate() {
            store(self.blocks + group, checksum::extend(0, block));
        }
        digest
    }

    /// Reads the data and the seal once. Gives the data's digest, and the number of blocks and of
    /// parity blocks that differ from their checksums. `suspect` gets the group of each such block.
    pub(super) fn compare(
        self,
        runs: Runs<'_>,
        seal: &[u8],
        suspect: &mut dyn FnMut(usize),
    ) -> (Digest, usize) {
        let mut differing = (0..self.groups).filter(|&g| self.parity_change(seal, g) != 0).count();
        let digest = scan(runs, self.block, &mut |_, _| {}, &mut |index, checksum| {
            if Self::change(seal, index, checksum) != 0 {
                differing += 1;
                suspect(index % self.groups.max(1));
            }
        });
        (digest, differing)
    }
}

pub(super) const fn min(a: usize, b: usize) -> usize {
    if a < b { a } else { b }
}

pub(super) const fn max(a: usize, b: usize) -> usize {
    if a > b { a } else { b }
}

/// `sum ^= bytes`, over the shorter of them.
pub(crate) fn xor(sum: &mut [u8], bytes: &[u8]) {
    // Wide words keep this fast where the compiler does not vectorise.
    let len = sum.len().min(bytes.len());
    let ((sums, sum_rest), (words, rest)) =
        (sum[..len].as_chunks_mut::<16>(), bytes[..len].as_chunks::<16>());
    for (sum, word) in sums.iter_mut().zip(words) {
        *sum = (u128::from_ne_bytes(*sum) ^ u128::from_ne_bytes(*word)).to_ne_bytes();
    }
    sum_rest.iter_mut().zip(rest).for_each(|(sum, byte)| *sum ^= byte);
}

/// `a == b` for bytes of one length. A bare target's `memcmp` goes byte by byte.
#[cfg(not(feature = "std"))]
pub(crate) fn same(a: &[u8], b: &[u8]) -> bool {
    let ((words, rest), (others, other_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    words.iter().zip(others).all(|(a, b)| a == b)
        && rest.iter().zip(other_rest).all(|(a, b)| a == b)
}
