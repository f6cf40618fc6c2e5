//! One fault at every step and bit position in turn, and the map of what each did.

use std::collections::BTreeMap;
use std::fmt;

use reliab_core::fault::{Event, FaultModel, Region, Site};

use crate::{Faults, Run, Summary};

/// Which of a step's numbers an exhaustive campaign strikes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Exhaustive {
    /// For each step and bit position, one number for each seed, drawn at random.
    Sampled,
    /// Each number, with the first seed. This is for small problems.
    EveryNumber,
}

/// One sticky flip, written `single:STEP,BIT[,NUMBER]`. Everything counts from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Flip {
    /// The step, counted through all the phases of the run.
    pub step: u64,
    /// The bit of the number, from the least significant. In an `f64`, 52 to 62 are the exponent.
    pub bit: usize,
    /// Which of the step's numbers that have such a bit. Without it, the seed decides.
    pub number: Option<usize>,
}

impl Flip {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let mut parts = text.strip_prefix("single:")?.split(',');
        let flip = Self {
            step: parts.next()?.parse().ok()?,
            bit: parts.next()?.parse().ok()?,
            number: parts.next().map(str::parse).transpose().ok()?,
        };
        parts.next().is_none().then_some(flip)
    }
}

impl fmt::Display for Flip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "single:{},{}", self.step, self.bit)?;
        self.number.map_or(Ok(()), |number| write!(f, ",{number}"))
    }
}

impl From<Flip> for Faults {
    fn from(flip: Flip) -> Self {
        Self::new(flip.to_string(), move || Single { flip, step: 0 })
    }
}

/// 2⁶⁴ over the golden ratio, whose multiples are spread evenly.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

struct Single {
    flip: Flip,
    step: u64,
}

/// How many numbers of `region` have the bit.
fn holders(region: &Region, bit: usize) -> usize {
    let width = region.format.width();
    if bit / 8 < width { region.bytes / width } else { 0 }
}

fn all_holders(regions: &[Region], bit: usize) -> usize {
    regions.iter().map(|region| holders(region, bit)).sum()
}

impl FaultModel for Single {
    fn strike(&mut self, event: Event, site: &mut Site<'_>) {
        let Flip { step, bit, number } = self.flip;
        let due = event.offers_memory() && self.step == step;
        self.step += u64::from(event.offers_memory());
        if !due {
            return;
        }
        let regions = site.regions();
        let mut number = number.unwrap_or_else(|| {
            // One seed must not aim at the same number from every place on the map.
            let place = step.wrapping_mul(64).wrapping_add(bit as u64);
            let holders = all_holders(&regions, bit).max(1);
            let turn = (u128::from(place.wrapping_mul(GOLDEN)) * holders as u128) >> 64;
            (site.below(holders) + turn as usize) % holders
        });
        for region in &regions {
            if let Some(later) = number.checked_sub(holders(region, bit)) {
                number = later;
                continue;
            }
            let width = region.format.width();
            let byte = if cfg!(target_endian = "little") { bit / 8 } else { width - 1 - bit / 8 };
            return site.flip(region.offset + number * width + byte, bit as u32 % 8);
        }
    }
}

impl Exhaustive {
    /// The flips for a run whose steps offer these regions.
    pub(crate) fn flips(self, steps: &[Vec<Region>]) -> impl Iterator<Item = Flip> {
        (0..).zip(steps).flat_map(move |(step, regions)| {
            let bits = (0..)
                .map(|bit| (bit, all_holders(regions, bit)))
                .take_while(|&(_, numbers)| numbers > 0);
            bits.flat_map(move |(bit, numbers)| {
                let every = self == Self::EveryNumber;
                (0..if every { numbers } else { 1 }).map(move |number| Flip {
                    step,
                    bit,
                    number: every.then_some(number),
                })
            })
        })
    }
}

/// Where one subject is vulnerable: what a single flip did, by step and bit position.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Map {
    /// The subject's algorithm.
    pub algorithm: String,
    /// The subject's problem.
    pub problem: String,
    /// The runs at each step and bit.
    pub cells: BTreeMap<(u64, usize), Summary>,
}

impl Map {
    /// From the runs of one subject, if any is of a single flip.
    pub(crate) fn new(runs: &[&Run]) -> Option<Self> {
        let mut cells = BTreeMap::<_, Vec<&Run>>::new();
        for &run in runs {
            if let Some(flip) = run.flip() {
                cells.entry((flip.step, flip.bit)).or_default().push(run);
            }
        }
        let first = runs.first().filter(|_| !cells.is_empty())?;
        Some(Self {
            algorithm: first.algorithm.clone(),
            problem: first.problem.clone(),
            cells: cells.into_iter().map(|(place, runs)| (place, Summary::of(runs))).collect(),
        })
    }
}
