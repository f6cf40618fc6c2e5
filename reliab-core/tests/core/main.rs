//! The types, the phases and the runtime, as a user sees them.

#![forbid(unsafe_code)]

mod checks;
mod integers;
mod kernels;
mod numeric;
#[cfg(feature = "rayon")]
mod parallel;
mod parts;
mod phases;
mod redundancy;
mod runtime;
mod stores;
mod values;

fn config() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases: 128,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}
