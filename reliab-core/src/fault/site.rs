//! A fault model's write-only handle on failable values.

use std::fmt;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::Poisson;

use crate::failable::{Format, VisitorMut};
use crate::meter;

/// The values that a fault may corrupt at one event, laid end to end.
///
/// A model can change them but cannot read them. Each change counts as one injected fault; a
/// position past the end changes nothing. A complex number counts as two numbers.
pub struct Site<'a> {
    targets: &'a mut dyn FnMut(&mut VisitorMut<'_>),
    rng: &'a mut ChaCha8Rng,
}

/// One run of values in a [`Site`]: a matrix's entries, say, or a basis.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Region {
    /// The number of bytes in the site before this run.
    pub offset: usize,
    /// The size of the run.
    pub bytes: usize,
    /// What its numbers are.
    pub format: Format,
}

impl<'a> Site<'a> {
    pub(crate) fn new(
        targets: &'a mut dyn FnMut(&mut VisitorMut<'_>),
        rng: &'a mut ChaCha8Rng,
    ) -> Self {
        Self { targets, rng }
    }

    /// The size of all the values.
    pub fn bytes(&mut self) -> usize {
        let mut total = 0;
        (self.targets)(&mut |_, bytes| total += bytes.len());
        total
    }

    /// The runs that make up the site, in order.
    pub fn regions(&mut self) -> Vec<Region> {
        let (mut regions, mut offset) = (Vec::new(), 0);
        (self.targets)(&mut |format, bytes| {
            regions.push(Region {
                offset,
                bytes: bytes.len(),
                format,
            });
            offset += bytes.len();
        });
        regions
    }

    /// Inverts one bit (0 to 7) of the byte at `offset`.
    pub fn flip(&mut self, offset: usize, bit: u32) {
        self.change(offset, |_| 1, |_, byte| byte[0] ^= 1 << (bit % 8));
    }

    /// Adds `amount` to the number at `index`.
    pub fn add(&mut self, index: usize, amount: f64) {
        self.change(index, Format::width, |format, number| {
            add(format, number, amount)
        });
    }

    /// Overwrites the number at `index`.
    pub fn set(&mut self, index: usize, value: f64) {
        self.change(index, Format::width, |format, number| {
            number.fill(0);
            add(format, number, value);
        });
    }

    fn change(
        &mut self,
        index: usize,
        unit: fn(Format) -> usize,
        change: impl Fn(Format, &mut [u8]),
    ) {
        let mut remaining = Some(index);
        (self.targets)(&mut |format, bytes| {
            let Some(index) = remaining else { return };
            let width = unit(format);
            remaining = index.checked_sub(bytes.len() / width);
            if remaining.is_none() {
                change(format, &mut bytes[index * width..][..width]);
                meter::update(|tally| tally.faults_injected += 1);
            }
        });
    }

    /// A number from the runtime's generator, uniform in [0, 1).
    pub fn uniform(&mut self) -> f64 {
        self.rng.random()
    }

    /// A whole number from the runtime's generator, uniform below `bound`; 0 if that is 0.
    pub fn below(&mut self, bound: usize) -> usize {
        self.rng.random_range(0..bound.max(1) as u64) as usize
    }

    /// A Poisson count from the runtime's generator; 0 unless `mean` is positive and finite.
    pub fn poisson(&mut self, mean: f64) -> u64 {
        Poisson::new(mean).map_or(0, |poisson| self.rng.sample(poisson) as u64)
    }
}

fn add(format: Format, number: &mut [u8], amount: f64) {
    match format {
        Format::F32 => *bytemuck::from_bytes_mut::<f32>(number) += amount as f32,
        Format::F64 => *bytemuck::from_bytes_mut::<f64>(number) += amount,
        Format::Integer(width) => {
            let low = if cfg!(target_endian = "little") {
                0..width
            } else {
                8 - width..8
            };
            let mut wide = [0; 8];
            wide[low.clone()].copy_from_slice(number);
            let sum = i64::from_ne_bytes(wide).wrapping_add(amount as i64);
            number.copy_from_slice(&sum.to_ne_bytes()[low]);
        }
    }
}

impl fmt::Debug for Site<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Site(..)")
    }
}
