//! How runs are classed, counted and repeated.

use std::sync::{Arc, RwLock};
use std::time::Duration;

use reliab_campaign::{Campaign, Class, Ending, Faults, Subject, Verdict};
use reliab_core::fault::{BitFlips, FaultLog};
use reliab_core::{Runtime, Unreliable, phase};

use crate::{add, adder, campaign, essence};

fn take_steps(steps: u64) {
    phase::run(&mut Unreliable::new([0.0]), |x| (0..steps).for_each(|_| phase::step(&mut *x)));
}

#[test]
fn each_way_to_end_has_its_class() {
    let algorithm = |seed: u64| {
        take_steps(if seed == 4 { u64::MAX } else { 1 });
        assert!(seed != 3, "out of luck");
        if seed == 1 { Err("I give up") } else { Ok(seed) }
    };
    let judge = |&answer: &u64| match answer {
        5 => Verdict::at_most(f64::NAN, 1.0),
        6 => panic!("no opinion"),
        _ => Verdict::at_most(answer as f64, 0.5),
    };
    let subject = Subject::new("moody", algorithm, judge);
    let results = campaign(subject, "none").seeds(0..7).step_limit(100).run().unwrap();
    let found = results.runs.iter().map(|run| (run.class, &*run.detail, run.error));
    assert_eq!(
        Vec::from_iter(found),
        [
            (Class::Correct, "", Some(0.0)),
            (Class::ReportedFailure, "I give up", None),
            (Class::SilentlyWrong, "", Some(2.0)),
            (Class::Crashed, "out of luck", None),
            (Class::TimedOut, "it passed the limit of 100 steps", None),
            (Class::SilentlyWrong, "", None),
            (Class::Crashed, "in the judge: no opinion", None),
        ]
    );
    assert!(results.bad_runs().map(|run| run.seed).eq(2..7));
}

#[test]
fn a_run_that_never_returns_is_left_behind() {
    let gate = Arc::new(RwLock::new(()));
    let (shared, _closed) = (Arc::clone(&gate), gate.write().unwrap());
    let algorithm = move |seed| Ok::<_, &str>(seed == 0 || shared.read().is_ok());
    let campaign = campaign(Subject::new("stuck", algorithm, |_| true), "none").threads(1);
    let results = campaign.time_limit(Duration::from_millis(1)).most_abandoned(0).run().unwrap();
    assert_eq!((results.ending, results.abandoned), (Ending::TooManyAbandoned, 1));
    let last = results.runs.last().unwrap();
    assert!(last.seed == 1 && last.class == Class::TimedOut && last.detail.contains("abandoned"));
}

#[test]
fn results_do_not_depend_on_the_threads_and_a_seed_replays_its_run() {
    let campaign = campaign(adder("sum"), "flips:1").seeds(0..200);
    let [one, four] = [1, 4].map(|threads| campaign.clone().threads(threads).run().unwrap());
    assert_eq!(essence(&one), essence(&four));
    assert!(one.total().bad() > 10 && one.total().count(Class::Correct) > 100);
    for run in one.bad_runs() {
        let mut runtime = Runtime::new(run.seed).with(BitFlips::per_step(1.0).unwrap());
        assert!((runtime.install(|| add(run.seed)).unwrap() - 2.0).abs() >= 1e-3);
        assert_eq!(runtime.tally().faults_injected, run.faults_injected);
    }
}

#[test]
fn a_logged_model_leaves_a_log_that_replays_each_bad_run() {
    let faults = Faults::new("mine", || BitFlips::per_step(2.0).unwrap()).logged();
    let results = Campaign::new("").subject(adder("sum")).faults([faults]).seeds(0..20);
    let (results, folder) = (results.run().unwrap(), tempfile::tempdir().unwrap());
    results.save(&folder).unwrap();
    assert!(results.total().bad() > 0);
    for run in results.bad_runs() {
        let log = FaultLog::load(folder.path().join(run.log_file().unwrap())).unwrap();
        let sum = Runtime::new(99).with(log.replay()).install(|| add(0)).unwrap();
        assert!((sum - 2.0).abs() >= 1e-3);
    }
}

#[test]
fn the_judge_meets_no_fault() {
    let subject =
        Subject::new("idle", |_| Ok::<_, &str>(()), |()| add(0).is_ok_and(|sum| sum == 2.0));
    assert_eq!(campaign(subject, "flips:50").run().unwrap().total().count(Class::Correct), 100);
}

#[test]
fn shares_have_wilson_intervals_and_work_is_against_the_fault_free_run() {
    let algorithm = |seed| {
        take_steps(4 + seed);
        Ok::<_, &str>(seed)
    };
    let subject = Subject::new("slower", algorithm, |&seed| seed < 8);
    let total = campaign(subject, "none").seeds(0..10).run().unwrap().total();
    assert_eq!((total.median_extra_work, total.most_extra_work), (Some(0.875), Some(1.75)));
    assert_eq!((total.struck, total.median_steps), (0, Some(8.5)));

    // From SciPy's binomtest(k, 10).proportion_ci(method="wilson").
    for (class, expected) in
        [(Class::Correct, [0.49016, 0.94332]), (Class::Crashed, [0.0, 0.27753])]
    {
        let share = total.share(class);
        assert!((share.low - expected[0]).abs() + (share.high - expected[1]).abs() < 2e-5);
    }
}

#[test]
fn bad_plans_are_refused_by_name() {
    let good = || campaign(adder("sum"), "flips:1");
    for (campaign, cause) in [
        (Campaign::new(""), "needs a subject"),
        (Campaign::new("").subject(adder("sum")), "needs a fault model"),
        (good().seeds(3..3), "needs a seed"),
        (good().seeds(0..u64::MAX), "more than 1000000 runs"),
        (good().threads(0), "needs a thread"),
        (good().time_limit(Duration::ZERO), "above 0"),
        (good().subject(adder("sum")), "sum is in the campaign twice"),
        (good().faults(Faults::rates("flips", [1.0]).unwrap()), "flips:1 is in the campaign twice"),
    ] {
        assert!(campaign.run().unwrap_err().to_string().contains(cause), "{cause}");
    }
    assert!(Faults::rates("flips", [f64::NAN]).is_err() && "single:1,x".parse::<Faults>().is_err());
}
