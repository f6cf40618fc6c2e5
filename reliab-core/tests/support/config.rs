//! What the property tests share.

use proptest::test_runner::{Config, RngSeed};

/// The same cases in every run.
pub fn config() -> Config {
    Config {
        cases: 128,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
