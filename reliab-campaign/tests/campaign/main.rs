//! Campaigns on algorithms whose every outcome is known.

#[cfg(all(unix, feature = "plots"))]
mod browser;
mod classes;
mod doors;
mod exhaustive;
mod journal;
#[cfg(feature = "plots")]
mod plots;
mod reports;

use reliab_campaign::{Campaign, Faults, Results, Subject};
use reliab_core::check::{Finite, Rejected};
use reliab_core::{Refreshable, Unreliable, phase};

/// 1 + 1, with the terms exposed for one step.
fn add(_seed: u64) -> Result<f64, Rejected> {
    let sum: Unreliable<f64> = phase::run(&mut Refreshable::new([1.0; 2]), |mut terms| {
        phase::step(&mut terms);
        terms.iter().sum()
    });
    Ok(*sum.promote(Finite)?)
}

fn adder(name: &str) -> Subject {
    Subject::new(name, add, |sum: &f64| (sum - 2.0).abs() < 1e-3)
}

fn campaign(subject: Subject, faults: &str) -> Campaign {
    Campaign::new("a test").subject(subject).faults([faults.parse::<Faults>().unwrap()])
}

/// The runs without their times.
fn essence(results: &Results) -> Vec<reliab_campaign::Run> {
    let mut runs = results.runs.clone();
    runs.iter_mut().for_each(|run| run.seconds = 0.0);
    runs
}
