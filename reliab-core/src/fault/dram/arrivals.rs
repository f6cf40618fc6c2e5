//! A Poisson process over exposure: bytes times seconds.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;

/// The most faults that wait for one step. Without a limit, a step that is slowed by its faults
/// would earn the next one more of them.
const MAX_QUEUED: usize = 4096;

/// The gaps are exponential, so the nth fault depends on the seed alone, and not on how the
/// exposure was cut into ticks.
pub(super) struct Arrivals {
    rng: ChaCha8Rng,
    per_byte_second: f64,
    /// The expected number of faults that must accrue before the next one comes.
    gap: f64,
}

#[derive(Debug, PartialEq)]
pub(super) struct Fault {
    /// Uniform in [0, 1).
    position: f64,
    pub(super) bit: u32,
    /// Uniform in [0, 1): the fault is silent if this is below the silent share.
    pub(super) stealth: f64,
}

impl Fault {
    pub(super) fn offset(&self, bytes: usize) -> usize {
        (self.position * bytes as f64) as usize
    }
}

impl Arrivals {
    pub(super) fn new(seed: u64, per_byte_second: f64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        Self { gap: rng.sample(Exp1), rng, per_byte_second }
    }

    /// How long this many bytes have to be exposed until the next fault.
    pub(super) fn seconds_to_next(&self, bytes: usize) -> f64 {
        self.gap / (bytes as f64 * self.per_byte_second)
    }

    /// Adds the faults of `byte_seconds` more exposure to `queue`.
    pub(super) fn advance(&mut self, byte_seconds: f64, queue: &mut Vec<Fault>) {
        let mut expected = byte_seconds * self.per_byte_second;
        while expected > self.gap {
            if queue.len() == MAX_QUEUED {
                return;
            }
            expected -= self.gap;
            self.gap = self.rng.sample(Exp1);
            queue.push(Fault {
                position: self.rng.random(),
                bit: self.rng.random_range(0..8),
                stealth: self.rng.random(),
            });
        }
        self.gap -= expected;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chi_squared(observed: &[u32], expected: impl Fn(usize) -> f64) -> f64 {
        let term = |(i, &count)| (f64::from(count) - expected(i)).powi(2) / expected(i);
        observed.iter().enumerate().map(term).sum()
    }

    #[test]
    fn counts_are_poisson_and_places_are_uniform() {
        const TICKS: usize = 50_000;
        const MEAN: f64 = 2.0;
        let mut poisson = vec![(-MEAN).exp()];
        (1..8).for_each(|k| poisson.push(poisson[k - 1] * MEAN / k as f64));
        poisson.push(1.0 - poisson.iter().sum::<f64>());
        for seed in 0..4 {
            let mut arrivals = Arrivals::new(seed, MEAN / 500.0);
            let (mut counts, mut places) = ([0; 9], [0; 64]);
            for _ in 0..TICKS {
                let mut tick = Vec::new();
                arrivals.advance(500.0, &mut tick);
                counts[tick.len().min(8)] += 1;
                for fault in tick {
                    places[8 * fault.offset(8) + fault.bit as usize] += 1;
                }
            }
            // The 99.9% points of χ² with 8 and 63 degrees of freedom.
            assert!(chi_squared(&counts, |k| TICKS as f64 * poisson[k]) < 26.1);
            let faults = f64::from(places.iter().sum::<u32>());
            assert!(chi_squared(&places, |_| faults / 64.0) < 103.4);
        }
    }

    #[test]
    fn the_faults_do_not_depend_on_the_ticks() {
        let faults = |ticks: u32| {
            let (mut arrivals, mut queue) = (Arrivals::new(1, 1.0), Vec::new());
            (0..ticks).for_each(|_| arrivals.advance(256.0 / f64::from(ticks), &mut queue));
            queue
        };
        assert!(faults(1).len() > 200);
        assert_eq!(faults(1), faults(1024));
    }
}
