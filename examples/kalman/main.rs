//! A `no_std` Kalman filter under the injector, with and without a vote on each step.
//!
//! A vote needs faults to be rare. At 0.05 flips a step, two replicas now and then go wrong alike.

mod filter;

use filter::{CART, Estimate, UNKNOWN, readings};
use reliab::campaign::{Campaign, Class, Faults, Subject, Verdict};
use reliab::check::U2;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let expected = filter::trusting(&CART, UNKNOWN, readings())?.x;
    assert!((expected[0] - 100.0).abs() < 0.1 && (expected[1] - 2.0).abs() < 0.01);
    let judge = move |found: &Estimate<U2>| {
        Verdict::at_most((found.x[0] - expected[0]).hypot(found.x[1] - expected[1]), 1e-6)
    };

    let results = Campaign::new("A Kalman filter")
        .subject(Subject::new("trusting", |_| filter::trusting(&CART, UNKNOWN, readings()), judge))
        .subject(Subject::new("voted", |_| filter::voted(&CART, UNKNOWN, readings()), judge))
        .faults(Faults::rates("flips", [0.003, 0.01])?)
        .seeds(0..50)
        .run()?;
    println!("{results}");

    let [(_, trusting), (_, voted)] = &results.summarise(|run| &run.algorithm)[..] else {
        return Err("the campaign did not finish".into());
    };
    assert!(trusting.count(Class::SilentlyWrong) > 0);
    assert!(voted.struck > 0 && voted.count(Class::Correct) == voted.runs);
    Ok(())
}
