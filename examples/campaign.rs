//! A fault campaign on an algorithm of one's own: Heron's square roots, with and without a check.

use reliab::campaign::{Campaign, Class, Exhaustive, Faults, Subject, Verdict};
use reliab::check::Rejected;
use reliab::prelude::*;

const SQUARES: [f64; 4] = [2.0, 3.0, 5.0, 7.0];

/// x ← (x + a / x) / 2, with x open to faults at each step.
#[unreliable]
fn heron(a: &[f64; 4]) -> Unreliable<[f64; 4]> {
    let mut x = Unreliable::new([1.0; 4]);
    for _ in 0..20 {
        phase::step(&mut x);
        (0..4).for_each(|i| x[i] = (x[i] + a[i] / x[i]) * 0.5);
    }
    x
}

fn unchecked(_seed: u64) -> Result<[f64; 4], Rejected> {
    Ok(*heron(&SQUARES).promote(Finite)?)
}

/// Squares the roots reliably, and tries again if they are wrong.
fn checked(seed: u64) -> Result<[f64; 4], &'static str> {
    let fits = |(x, a): (&f64, f64)| *x > 0.0 && (x * x - a).abs() <= 1e-12;
    let mut attempts = (0..10).filter_map(|_| unchecked(seed).ok());
    attempts.find(|x| x.iter().zip(SQUARES).all(fits)).ok_or("ten attempts failed")
}

fn judge(x: &[f64; 4]) -> Verdict {
    let errors = x.iter().zip(SQUARES).map(|(x, a)| (x - a.sqrt()).abs());
    Verdict::at_most(errors.sum(), 1e-10)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let results = Campaign::new("Heron's square roots")
        .subject(Subject::new("unchecked", unchecked, judge))
        .subject(Subject::new("checked", checked, judge))
        .faults(Faults::rates("flips", [0.01, 0.1, 1.0])?)
        .seeds(0..200)
        .exhaustive(Exhaustive::EveryNumber)
        .run()?;
    results.save("target/heron")?;
    println!("{results}\nThe full report is target/heron/report.html");

    assert!(results.total().count(Class::SilentlyWrong) > 0);
    assert!(results.bad_runs().all(|run| run.algorithm == "unchecked"));
    Ok(())
}
