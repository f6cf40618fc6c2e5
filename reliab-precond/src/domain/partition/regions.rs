//! Connected sets of rows, grown by one breadth-first search from many seeds at once.

use reliab_linalg::Sparsity;
use reliab_linalg::distributed::Halo;

use crate::domain::mail::Mail;

const NONE: u32 = u32::MAX;

/// More regions balance the ranks better, and take fewer rounds of messages to grow.
const REGIONS_PER_RANK: usize = 128;

/// A search reaches only what its seeds lead to. The rest gets new seeds, in this many searches.
const SEARCHES: usize = 4;

/// A search ends after this many rounds, which only a graph like a long chain needs.
const MOST_ROUNDS: u32 = 20_000;

/// A row that is this many times as long as the mean joins everything, and the search stops at it.
const DENSE_ROW: usize = 20;

pub(super) struct Regions {
    /// The region of each of this rank's rows, and then of each ghost.
    pub(super) of: Vec<u32>,
    /// The steps from its seed to each row.
    pub(super) depth: Vec<u32>,
    /// On all ranks together.
    pub(super) count: usize,
}

impl Regions {
    /// `rows` have the halo's local numbers for their columns. All ranks call this together.
    pub(super) fn grow(halo: &Halo, rows: &Sparsity) -> Self {
        let (own, space, rank) = (halo.own(), halo.space(), halo.group.rank());
        let spacing = (halo.total() / (REGIONS_PER_RANK * halo.group.size())).max(1) as u64;
        let mut regions = Self { of: vec![NONE; halo.width()], depth: vec![0; own], count: 0 };
        for search in 0..SEARCHES {
            let is_seed = |&i: &usize| {
                regions.of[i] == NONE && scramble(halo.global(i), search).is_multiple_of(spacing)
            };
            let seeds = Vec::from_iter((0..own).filter(is_seed));
            let starts = space.starts(seeds.len());
            seeds
                .iter()
                .zip(regions.count + starts[rank]..)
                .for_each(|(&i, k)| regions.of[i] = k as u32);
            regions.count += starts[halo.group.size()];
            regions.search(halo, rows, seeds);
        }
        // What is left lies in tiny components, and is split evenly without regard to them.
        regions.of.truncate(own);
        let left = Vec::from_iter(regions.of.iter_mut().filter(|region| **region == NONE));
        let starts = space.starts(left.len().div_ceil(spacing as usize));
        for (k, region) in left.into_iter().enumerate() {
            *region = (regions.count + starts[rank] + k / spacing as usize) as u32;
        }
        regions.count += starts[halo.group.size()];
        halo.extend(&mut regions.of);
        regions
    }

    fn search(&mut self, halo: &Halo, rows: &Sparsity, mut front: Vec<usize>) {
        let (own, first, mut mail) = (halo.own(), halo.rows().start, Mail::new(halo));
        let longest = DENSE_ROW * rows.indices().len().div_ceil(own.max(1));
        for depth in 1..MOST_ROUNDS {
            for i in front.drain(..).filter(|&i| rows.row(i).len() <= longest) {
                for j in rows.row(i).iter().map(|&j| j as usize) {
                    if self.of[j] == NONE {
                        mail.post(halo.global(j), [halo.global(j), self.of[i]]);
                        // A ghost need not be told again.
                        self.of[j] = if j < own { NONE } else { self.of[i] };
                    }
                }
            }
            if !mail.deliver() {
                return;
            }
            for [row, region] in mail.inbox.drain(..) {
                let i = row as usize - first;
                if self.of[i] == NONE {
                    (self.of[i], self.depth[i]) = (region, depth);
                    front.push(i);
                }
            }
        }
    }
}

/// Bits that have nothing to do with the place of the row.
fn scramble(row: u32, search: usize) -> u64 {
    let mix = |bits: u64| (bits ^ bits >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    mix(mix(mix(u64::from(row) << 8 | search as u64))) >> 24
}
