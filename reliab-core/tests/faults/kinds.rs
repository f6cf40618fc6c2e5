use std::sync::Mutex;

use reliab_core::fault::{Kind, Site, Spec};
use reliab_core::phase::{self, Operation};
use reliab_core::{Refreshable, Runtime, Unreliable, Vector};

use crate::{Once, model};

/// What each of two steps in each of two phases sees of a byte that is 4.
fn seen(act: fn(&mut Site<'_>)) -> Vec<u8> {
    let (mut data, seen) = (Refreshable::new([4_u8; 3]), Mutex::new(Vec::new()));
    let mut runtime = Runtime::new(0).with(Once(Some(act)));
    for _ in 0..2 {
        runtime.install(|| {
            phase::run(&mut data, |mut data| {
                for _ in 0..2 {
                    phase::step(&mut data);
                    seen.lock().unwrap().push(data.endorse_ref("to check")[1]);
                }
            });
        });
        assert_eq!(**data.get(), [4; 3]);
    }
    assert!(runtime.tally().faults_injected > 0);
    seen.into_inner().unwrap()
}

#[test]
fn each_kind_lasts_as_long_as_it_should() {
    assert_eq!(seen(|site| site.flip_as(Kind::Transient, 1, 0)), [5, 4, 4, 4]);
    assert_eq!(seen(|site| site.flip_as(Kind::Sticky, 1, 0)), [5, 5, 4, 4]);
    let stuck = seen(|site| (0..8).for_each(|bit| site.flip_as(Kind::Persistent, 1, bit)));
    assert_eq!(stuck, [!4, stuck[1], stuck[1], stuck[1]]);
    assert!(![0, 4, !4, !0].contains(&stuck[1]), "some stick at 0, and some at 1");
}

#[test]
fn a_transient_flip_is_not_undone_in_a_new_value() {
    let mut runtime = Runtime::new(0).with(Once(Some(|site| site.flip_as(Kind::Transient, 0, 0))));
    let result = runtime.install(|| {
        phase::run((), |()| {
            let mut x = Unreliable::new(1.0);
            phase::step(&mut x);
            x = Unreliable::new(3.0);
            phase::step(&mut x);
            x
        })
    });
    assert_eq!(*result.endorse("to check"), 3.0);
}

#[test]
fn arithmetic_faults_hit_results_and_not_memory() {
    let mut runtime = Runtime::new(0).with(model("arithmetic:0.25"));
    let (memory, results) = runtime.install(|| {
        phase::run((), |()| {
            let mut memory = Unreliable::new([0_u64; 16]);
            let mut results = Unreliable::new(vec![0_u64; 2000]);
            for result in results.iter_mut() {
                phase::step(&mut memory);
                phase::computed(Operation::Kernel, result);
            }
            (memory, results)
        })
    });
    let wrong: u32 = results.endorse("to count").iter().map(|x| x.count_ones()).sum();
    assert!((430..570).contains(&wrong), "{wrong}");
    assert_eq!(runtime.tally().faults_injected, u64::from(wrong));
    assert_eq!(*memory.endorse("to check"), [0; 16]);
}

#[test]
fn vector_operators_and_scalar_loops_meet_arithmetic_faults() {
    type Data = Unreliable<Vector<u64>>;
    // Each leaves zeros as they are, so every bit that is set is a fault.
    let struck = |compute: fn(&mut Data, &Data)| {
        let (x, mut y) = (Data::new(Vector::zeros(999)), Data::new(Vector::zeros(999)));
        let mut runtime = Runtime::new(0).with(model("arithmetic:1"));
        runtime.install(|| phase::run(&mut y, |y| (0..3).for_each(|_| compute(y, &x))));
        let wrong: u32 = y.endorse("to count").to_vec().iter().map(|y| y.count_ones()).sum();
        assert_eq!(runtime.tally().faults_injected, u64::from(wrong));
        wrong
    };
    assert_eq!([struck(|y, x| *y += x), struck(|y, x| *y -= x), struck(|y, _| *y *= 1)], [3; 3]);
    assert_eq!(struck(|y, x| (0..y.len()).for_each(|i| y[i] += x[i])), 1);
}

#[test]
fn bad_specs_name_the_cause() {
    let mut cases = vec![
        ("dram:-1", "from 0"),
        ("dram:inf", "from 0"),
        ("dram:", "number"),
        ("arithmetic:1.5", "from 0 to 1"),
        ("transient:x", "number"),
        ("cosmic:1", "unknown fault model"),
        ("replay:no-such-file", "no-such-file"),
    ];
    if cfg!(target_os = "linux") {
        cases.extend([("dram:1,silent=2", "silent share"), ("dram:1,loud", "unknown setting")]);
    }
    for (text, cause) in cases {
        let error = text.parse::<Spec>().unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
