//! One flip at every place in turn.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use reliab_campaign::{Campaign, Class, Exhaustive, Subject};
use reliab_core::{Unreliable, phase};

use crate::{adder, campaign};

fn exhaustive(subject: Subject, numbers: Exhaustive) -> Campaign {
    Campaign::new("a test").subject(subject).exhaustive(numbers).seeds(0..1)
}

#[test]
fn the_map_of_a_sum_is_that_of_ieee_754() {
    let results = exhaustive(adder("sum"), Exhaustive::EveryNumber).run().unwrap();
    let [map] = &results.maps()[..] else { panic!("one subject has one map") };
    assert_eq!(map.cells.len(), 64);
    for (&(step, bit), summary) in &map.cells {
        // Bit k adds 2^(k − 52) to 1.0, and bit 62 makes it infinite.
        let class = match bit {
            ..43 => Class::Correct,
            62 => Class::ReportedFailure,
            _ => Class::SilentlyWrong,
        };
        assert_eq!((step, summary.count(class), summary.faults_injected), (0, 2, 2), "bit {bit}");
    }
    let bad = results.bad_runs().next().unwrap();
    let again = campaign(adder("sum"), &bad.faults).seeds(0..1).run().unwrap();
    assert_eq!((&*bad.faults, again.runs[0].class), ("single:0,43,0", Class::SilentlyWrong));
}

#[test]
fn one_seed_samples_each_step_and_bit_and_spreads_over_the_numbers() {
    let algorithm = |_| {
        let mut x = Unreliable::new([0_u8; 8]);
        (0..3).for_each(|_| phase::run(&mut x, |x| phase::step(x)));
        Ok::<_, &str>(*x.endorse("to see the flip"))
    };
    let struck = Arc::new(Mutex::new(HashSet::new()));
    let seen = Arc::clone(&struck);
    let judge = move |x: &[u8; 8]| {
        seen.lock().unwrap().extend(x.iter().position(|&byte| byte != 0));
        u64::from_ne_bytes(*x).count_ones() == 1
    };
    let results = exhaustive(Subject::new("bytes", algorithm, judge), Exhaustive::Sampled);
    let results = results.run().unwrap();
    assert_eq!(results.total().count(Class::Correct), 3 * 8);
    assert_eq!(results.maps()[0].cells.keys().next_back(), Some(&(2, 7)));
    assert!(struck.lock().unwrap().len() >= 6);
}

#[test]
fn an_algorithm_with_nothing_to_strike_is_refused() {
    let idle = Subject::new("idle", |_| Ok::<_, &str>(()), |()| true);
    let broken = Subject::new("broken", |_| -> Result<(), &str> { panic!("at once") }, |()| true);
    for (subject, cause) in [(idle, "offers no data"), (broken, "crashed (at once)")] {
        let error = exhaustive(subject, Exhaustive::Sampled).run().unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
