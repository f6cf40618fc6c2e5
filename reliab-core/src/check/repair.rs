//! Checks that never fail, because they replace each NaN and infinity. A repair counts as one
//! detected fault.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::basic::all_finite;
use super::{Check, Compose, Rejected};
use crate::meter;
use crate::number::Field;
use crate::value::Sequence;

/// Replaces each NaN and infinity with a random number, no larger than a typical valid entry.
#[derive(Debug, Clone, Copy)]
pub struct RepairRandom {
    seed: u64,
}

impl Compose for RepairRandom {}

impl RepairRandom {
    /// The numbers are a function of `seed`.
    pub const fn new(seed: u64) -> Self {
        Self { seed }
    }
}

impl<T: Field, S: Sequence<Item = T> + ?Sized> Check<S> for RepairRandom {
    fn check(&self, value: &mut S) -> Result<(), Rejected> {
        let values = value.items_mut();
        if all_finite(values) {
            return Ok(());
        }
        meter::fault_detected();
        let mean = finite_mean(values.iter().map(|x| x.magnitude()));
        let size = if mean > 0.0 && T::from_f64(mean).is_finite() { mean } else { 1.0 };
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        for slot in values.iter_mut().filter(|x| !x.is_finite()) {
            *slot = T::from_f64(size * rng.random_range(-1.0..1.0));
        }
        Ok(())
    }
}

/// Replaces each NaN and infinity with the mean of the valid entries near it, or with zero if there
/// is none.
#[derive(Debug, Clone, Copy)]
pub struct RepairWindow {
    radius: usize,
}

impl Compose for RepairWindow {}

impl RepairWindow {
    /// The window reaches `radius` entries to each side.
    pub const fn new(radius: usize) -> Self {
        Self { radius }
    }
}

impl<T: Field, S: Sequence<Item = T> + ?Sized> Check<S> for RepairWindow {
    fn check(&self, value: &mut S) -> Result<(), Rejected> {
        let len = value.items().len();
        Self::by_neighbours(value.items_mut(), |i| {
            i.saturating_sub(self.radius)..len.min(i.saturating_add(self.radius).saturating_add(1))
        });
        Ok(())
    }
}

impl RepairWindow {
    /// The same repair with any neighbourhood: entry `i` gets the mean of the valid entries among
    /// `neighbours(i)`. Indices out of range are passed over.
    pub fn by_neighbours<T: Field, I: Iterator<Item = usize> + Clone>(
        values: &mut [T],
        neighbours: impl Fn(usize) -> I,
    ) {
        if all_finite(values) {
            return;
        }
        meter::fault_detected();
        // All means are taken before any is stored, so that no repair feeds on another.
        let repairs: Vec<(usize, T)> = (0..values.len())
            .filter(|&i| !values[i].is_finite())
            .map(|i| (i, finite_mean(neighbours(i).filter_map(|j| values.get(j).copied()))))
            .collect();
        for (i, mean) in repairs {
            values[i] = mean;
        }
    }
}

fn finite_mean<T: Field>(values: impl Iterator<Item = T> + Clone) -> T {
    let valid = values.filter(|x| x.is_finite());
    let weight = T::Real::from_f64(1.0 / valid.clone().count().max(1) as f64);
    let mean: T = valid.map(|x| x.scale(weight)).sum();
    if mean.is_finite() { mean } else { T::zero() }
}
