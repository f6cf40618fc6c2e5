//! Decoding: undoing the damage to data and to its seal, on plain bytes and with no allocation.

use super::checksum::{Digest, LARGEST_BLOCK, effect, extend};
use super::code::{Code, GROUP, xor};
use super::scatter::Scatter;
use super::{Cause, Corrupted};

/// A pass mends what it saw. One more confirms that, and one allows for a fault in between.
const PASSES: usize = 3;
/// Damaged groups are noted modulo this. A group that is noted in vain only costs time.
const NOTED_GROUPS: usize = if cfg!(feature = "std") { 4096 } else { 64 };

/// Runs of bytes, laid end to end.
pub(crate) trait Bytes {
    fn runs(&self, visitor: &mut dyn FnMut(&[u8]));

    /// Flips the bits of `flips` from `offset` on, where they can be written.
    fn flip(&mut self, offset: usize, flips: &[u8]);
}

/// The numbers of blocks that were mended.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Mended {
    pub(crate) data: usize,
    pub(crate) seal: usize,
}

impl Code {
    /// Makes the data have `digest` again, and the seal fit it. The data is written only if it is wrong.
    pub(super) fn mend(
        self,
        data: &mut dyn Bytes,
        seal: &mut [u8],
        digest: Digest,
    ) -> Result<Mended, Corrupted> {
        let mut mended = Mended::default();
        for _ in 0..PASSES {
            let mut noted = [false; NOTED_GROUPS];
            let note = &mut |group| noted[group % NOTED_GROUPS] = true;
            let (found, differing) = self.compare(&|visitor| data.runs(visitor), seal, note);
            if found != digest {
                let suspects = (0..self.groups).filter(|group| noted[group % NOTED_GROUPS]);
                match suspects.map(|group| self.mend_group(data, seal, group)).sum() {
                    0 => break,
                    blocks => mended.data += blocks,
                }
            } else if differing == 0 || self.encode(&|visitor| data.runs(visitor), seal) == digest {
                return Ok(Mended { seal: differing, ..mended });
            }
        }
        Err(Corrupted(Cause::Bytes))
    }

    /// Mends a group's blocks of data if all its damage can be placed, and gives their number.
    fn mend_group(self, data: &mut dyn Bytes, seal: &[u8], group: usize) -> usize {
        let parity = &seal[self.parity_of(group)];
        let syndrome = &mut [0; LARGEST_BLOCK][..parity.len()];
        syndrome.copy_from_slice(parity);
        let checksums = self.add_group(data, group, syndrome);
        let Some(reach) = syndrome.iter().rposition(|&byte| byte != 0) else {
            return 0;
        };
        let blocks = (group..self.blocks).step_by(self.groups).zip(checksums);
        let suspects = blocks
            .map(|(index, checksum)| (self.span(index), Self::change(seal, index, checksum)))
            .filter(|&(_, change)| change != 0);
        let parity_change = self.parity_change(seal, group);

        // The syndrome is the damage of one block if it restores that block's checksum. It is so
        // too if nothing else is suspect, and then the checksum has been struck as well.
        let alone = parity_change == 0 && suspects.clone().count() == 1;
        let whole = suspects.clone().find(|(span, change)| {
            reach < span.len() && (alone || effect(&syndrome[..span.len()], 0) == *change)
        });
        if let Some((span, _)) = whole {
            data.flip(span.start, &syndrome[..span.len()]);
            return 1;
        }

        let Some(scatter) = Scatter::of(syndrome) else {
            return 0;
        };
        let shares = suspects
            .filter_map(|(span, change)| Some((span.start, scatter.explain(span.len(), change)?)));
        let of_parity = scatter.explain(parity.len(), parity_change).unwrap_or(0);
        let placed = shares.clone().try_fold(of_parity, |placed, (_, share)| {
            (placed & share == 0).then_some(placed | share)
        });
        if placed != Some(scatter.all()) {
            return 0;
        }
        let mut mended = 0;
        for (start, share) in shares {
            scatter.flips(share).for_each(|(offset, flips)| data.flip(start + offset, flips));
            mended += 1;
        }
        mended
    }

    /// Adds each block of a group to `sum`, and gives their checksums.
    fn add_group(self, data: &dyn Bytes, group: usize, sum: &mut [u8]) -> [u32; GROUP] {
        let (mut checksums, mut member, mut start) = ([0; GROUP], 0, 0);
        data.runs(&mut |run| {
            let end = start + run.len();
            while member < GROUP {
                let first = (group + member * self.groups) * self.block;
                let (from, to) = (first.max(start), (first + self.block).min(end));
                if from < to {
                    let piece = &run[from - start..to - start];
                    checksums[member] = extend(checksums[member], piece);
                    xor(&mut sum[from - first..], piece);
                }
                if first + self.block > end {
                    break;
                }
                member += 1;
            }
            start = end;
        });
        checksums
    }
}
