use std::fs;

use reliab_core::fault::{Delivery, Dram};
use reliab_core::{Refreshable, Runtime, Unreliable, Vector, phase};

use crate::child::passes;

/// The pages that are mapped, the threads and the descriptors.
fn resources() -> [usize; 3] {
    let sizes = fs::read_to_string("/proc/self/statm").unwrap();
    let entries = |folder| fs::read_dir(folder).unwrap().count();
    let pages = sizes.split(' ').next().unwrap().parse().unwrap();
    [pages, entries("/proc/self/task"), entries("/proc/self/fd")]
}

fn hundred_phases(seed: u64) -> u64 {
    let delivery = [Delivery::Trap, Delivery::Scrub][seed as usize % 2];
    let mut runtime = Runtime::new(seed).with(Dram::per_mb_hour(1e9).unwrap().delivery(delivery));
    let mut matrix = Refreshable::new(Vector::from(vec![1.0; 2000]));
    runtime.install(|| {
        for _ in 0..100 {
            phase::run(&mut matrix, |mut matrix| {
                let mut scratch = Unreliable::new(Vector::<f64>::zeros(2000));
                phase::step((&mut matrix, &mut scratch));
                phase::step((&mut matrix, &mut scratch));
            });
        }
    });
    runtime.tally().faults_injected
}

#[test]
fn ten_thousand_phases_leak_nothing() {
    passes(|| {
        // The allocator keeps an arena and a stack from the first threads.
        let threads = resources()[1];
        let settled = || {
            // A joined thread may stay listed for a moment.
            let mut readings = (0..100_000).map(|_| resources());
            readings.find(|now| now[1] == threads).expect("a thread is left")
        };
        (0..4).for_each(|seed| _ = hundred_phases(seed));
        let before = settled();
        let faults: u64 = (0..100).map(hundred_phases).sum();
        let after = settled();
        assert!(faults > 100, "{faults}");
        assert_eq!(before[2], after[2]);
        assert!(after[0] < before[0] + 200, "{before:?} grew to {after:?}");
    });
}
