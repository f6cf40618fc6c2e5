//! A `no_std` Kalman filter under the injector, on one copy of its state and on three.
//!
//! A vote needs faults to be rare. If two copies are struck in one step, the run ends with an error.

mod filter;

use filter::{CART, Estimate, UNKNOWN, readings};
use reliab::campaign::{Campaign, Class, Faults, Subject, Verdict};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let expected = filter::trusting(&CART, UNKNOWN, readings())?.x;
    assert!((expected[0] - 100.0).abs() < 0.1 && (expected[1] - 2.0).abs() < 0.01);
    let judge = move |found: &Estimate<2>| {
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
    assert!(voted.struck > 0 && voted.count(Class::SilentlyWrong) == 0);
    assert!(100 * voted.count(Class::Correct) >= 95 * voted.runs);
    Ok(())
}
