use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use reliab_core::fault::{FaultLog, Spec};
use reliab_core::phase::{self, Operation};
use reliab_core::{Refreshable, Runtime, Unreliable, Vector};

use crate::{Once, model};

/// The bits of a small iteration, through which every fault leaves its trace.
fn iterate(runtime: &mut Runtime, len: usize) -> Vec<u64> {
    let mut weights = Refreshable::new(Vector::from_fn(len, |i| 2.0 + (i as f64).sin()));
    let mut x = Unreliable::new(Vector::from(vec![1.0_f64; len]));
    runtime.install(|| {
        for _ in 0..4 {
            phase::run((&mut weights, &mut x), |(mut weights, x)| {
                for _ in 0..10 {
                    phase::step((&mut weights, &mut *x));
                    *x += &*weights;
                    phase::computed(Operation::Product, &mut *x);
                    std::thread::sleep(std::time::Duration::from_micros(200));
                }
            });
        }
    });
    x.endorse_ref("to compare").iter().map(|x| x.to_bits()).collect()
}

#[test]
fn every_model_replays_bit_for_bit_from_its_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("faults.log");
    let clean = iterate(&mut Runtime::new(0), 5000);
    let mut texts = vec![
        "pattern:101",
        "solves:01",
        "flips:2",
        "transient:2",
        "persistent:2",
        "arithmetic:0.5",
    ];
    if cfg!(target_os = "linux") {
        texts.extend([
            "dram:3e8",
            "dram:3e8,scrub",
            "dram:3e8,page",
            "dram:3e8,scrub,page",
            "dram:3e8,trap,silent=0.5",
        ]);
    }
    for text in texts {
        let mut first = Runtime::new(5).with(model(text)).logged();
        let struck = iterate(&mut first, 5000);
        first.log().unwrap().save(&path).unwrap();
        assert!(struck != clean, "{text}");
        assert_eq!(first.log().unwrap().faults() as u64, first.tally().faults_injected);

        let spec: Spec = format!("replay:{}", path.display()).parse().unwrap();
        let mut second = Runtime::new(99).with(spec.model()).logged();
        assert!(iterate(&mut second, 5000) == struck, "{text}");
        assert_eq!(second.log(), spec.replayed(), "{text}");
        assert_eq!(second.tally(), first.tally(), "{text}");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn a_model_of_ones_own_is_logged_too() {
    let own = Once(Some(|site| {
        site.set(1, f64::NAN);
        site.add(2, -0.1);
        site.set(1 << 40, 0.0);
    }));
    let mut runtime = Runtime::new(0).with(own).logged();
    iterate(&mut runtime, 4);
    let text = "reliab-faults 1\n1 step 64 set 1 NaN\n1 step 64 add 2 -0.1\nend\n";
    assert_eq!(runtime.log().unwrap().to_string(), text);
    assert_eq!(runtime.log(), Some(&text.parse().unwrap()));
}

#[test]
fn a_replay_in_another_computation_shows_in_its_log() {
    let mut first = Runtime::new(0).with(model("flips:1")).logged();
    iterate(&mut first, 100);
    let mut second = Runtime::new(0).with(first.log().unwrap().replay()).logged();
    iterate(&mut second, 101);
    assert!(first.log().unwrap().faults() > 0);
    assert_eq!(second.log().unwrap().faults(), 0);
}

#[test]
fn a_bad_log_names_its_line_and_cause() {
    let long = format!("reliab-faults 1\n{}", "1".repeat(1000));
    for (text, line, cause) in [
        ("", 1, "begins with"),
        ("reliab-faults 2\nend\n", 1, "version 2"),
        ("reliab-faults 1\n1 step 8 sticky 0 3\n", 3, "cut short"),
        ("reliab-faults 1\n1 step 8 sticky 0 8\nend\n", 2, "expected"),
        ("reliab-faults 1\n2 step 8 lose 0 8\n1 step 8 lose 0 8\nend\n", 3, "order"),
        ("reliab-faults 1\nend\nend\n", 3, "after"),
        (&long, 2, "too long"),
    ] {
        let error = text.parse::<FaultLog>().unwrap_err();
        assert!(error.line == Some(line) && error.cause.contains(cause), "{error}");
    }
    let folder = tempfile::tempdir().unwrap();
    let error = FaultLog::default().save(folder.path().join("missing/log")).unwrap_err();
    assert!(error.to_string().contains("missing"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_log_that_parses_replays_within_its_site(
        name in "lose|repair|set|add|sticky|transient|persistent",
        at in prop_oneof![0..40_usize, Just(usize::MAX)],
        size in prop_oneof![0..40_usize, Just(usize::MAX)],
    ) {
        let text = format!("reliab-faults 1\n1 step 30 {name} {at} {size}\nend\n");
        let Ok(log) = text.parse::<FaultLog>() else { return Ok(()) };
        let mut floats = Unreliable::new([1.0_f64; 5]);
        let mut integers = Unreliable::new([1_u16; 3]);
        Runtime::new(0).with(log.replay()).install(|| {
            phase::run((&mut floats, &mut integers), |(floats, integers)| {
                phase::step((&mut floats[1..4], &mut *integers));
                phase::step((&mut floats[1..4], &mut *integers));
            });
        });
        let floats = floats.endorse("to check");
        prop_assert_eq!([*floats[0], *floats[4]], [1.0; 2]);
    }
}
