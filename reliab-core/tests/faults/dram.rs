use std::io::Write;
use std::thread::sleep;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use reliab_core::phase::{self, Sandbox};
use reliab_core::{Refreshable, Runtime, Unreliable, Vector, memory, meter};

use crate::{Once, model};

/// Takes steps until this thread has seen `faults` more faults.
fn until(faults: u64, mut step: impl FnMut()) {
    let (goal, start) = (meter::read().faults_injected + faults, Instant::now());
    while meter::read().faults_injected < goal {
        assert!(start.elapsed().as_secs() < 60, "no faults come");
        sleep(Duration::from_micros(300));
        step();
    }
}

fn ones(len: usize) -> Vector<f64> {
    Vector::from(vec![1.0; len])
}

#[test]
fn faults_are_uniform_over_all_the_failable_bytes() {
    let mut runtime = Runtime::new(3).with(model("dram:1e8,silent=1")).logged();
    let mut data = (Unreliable::new(ones(300_000)), Unreliable::new(vec![1.0_f32; 200_000]));
    runtime.install(|| {
        phase::run((&mut data.0, &mut data.1), |(long, short)| {
            until(2000, || phase::step((&mut *long, &mut *short)));
        });
    });
    let mut bins = [0.0_f64; 16];
    for line in runtime.log().unwrap().to_string().lines().skip(1).take(2000) {
        let offset: usize = line.split(' ').nth(4).unwrap().parse().unwrap();
        bins[offset / 200_000] += 1.0;
    }
    // The 99.9% point of χ² with 15 degrees of freedom.
    let chi_squared: f64 = bins.iter().map(|count| (count - 125.0).powi(2) / 125.0).sum();
    assert!(chi_squared < 37.7, "{bins:?}");
    assert_eq!(runtime.tally().faults_detected, 0);
}

#[test]
fn the_rate_is_per_megabyte_and_hour_of_phase() {
    let mut runtime = Runtime::new(1).with(model("dram:1.8e7,silent=1"));
    let mut data = Unreliable::new(Vector::<u8>::zeros(2_000_000));
    let nap = Duration::from_millis(100);
    sleep(nap);
    let start = Instant::now();
    runtime.install(|| {
        phase::run(&mut data, |data| {
            sleep(nap);
            phase::step(data);
        });
    });
    // 10,000 a second, for at least the nap and at most the whole phase.
    let (faults, most) =
        (runtime.tally().faults_injected as f64, start.elapsed().as_secs_f64() * 1e4);
    assert!((880.0..1.12 * most).contains(&faults), "{faults} of {most}");
}

#[test]
fn both_deliveries_detect_all_but_the_silent_share() {
    for delivery in ["trap", "scrub"] {
        for (silent, expected) in [(0.0, 1.0..=1.0), (0.5, 0.38..=0.62)] {
            let mut runtime = Runtime::new(2)
                .with(model(&format!("dram:6e5,{delivery},silent={silent}")))
                .logged();
            let mut data = Unreliable::new(ones(1 << 21));
            runtime.install(|| {
                phase::run(&mut data, |data| until(200, || phase::step(&mut *data)));
            });
            let tally = runtime.tally();
            let lost = runtime.log().unwrap().to_string().matches("lose").count() as u64;
            let share = lost as f64 / tally.faults_injected as f64;
            // Lost pages that lie side by side are detected as one.
            assert!((50..=lost).contains(&tally.faults_detected), "{tally:?}");
            assert!(expected.contains(&share), "{delivery} {silent} {tally:?}");
            assert!(memory::status(&data).reported);
        }
    }
}

#[test]
fn a_trap_is_sprung_by_any_thread_and_repaired_at_the_next_step() {
    let mut data = Unreliable::new(ones(1 << 20));
    Runtime::new(0).with(model("dram:1e4,page")).install(|| {
        phase::run(&mut data, |data| {
            until(1, || phase::step(&mut *data));
            assert_eq!(meter::read().faults_detected, 0, "nothing has touched the page");
            let values = data.endorse_ref("to check");
            assert!(values.par_iter().filter(|&&x| x == 0.0).count() >= 8);
            phase::computed(phase::Operation::Kernel, &mut *data);
            assert!(meter::read().faults_detected > 0);
            assert!(data.endorse_ref("to check").iter().all(|x| (x - 1.0).abs() < 1e-12));
        });
    });
}

#[test]
fn no_reliable_byte_changes_and_nothing_outside_a_slice() {
    for text in ["dram:1e9,trap", "dram:1e9,scrub", "dram:1e9,trap,page", "dram:1e9,scrub,page"] {
        let (short, long) = (ones(700), ones(70_000));
        let mut exposed = Refreshable::new(ones(3000));
        let mut sliced = Unreliable::new(ones(3000));
        let mut plain = Unreliable::new(vec![1.0; 700]);
        Runtime::new(4).with(model(text)).install(|| {
            phase::run((&mut exposed, &mut sliced, &mut plain), |(mut exposed, sliced, plain)| {
                until(300, || phase::step((&mut exposed, &mut sliced[700..2100], &mut *plain)));
                let values = sliced.endorse_ref("to check");
                assert!(values[..700].iter().chain(&values[2100..]).all(|&x| x == 1.0));
            });
        });
        assert!(short == ones(700) && long == ones(70_000) && **exposed.get() == ones(3000));
        assert!(plain.endorse("to check").iter().any(|x| **x != 1.0));
    }
}

#[test]
fn no_page_stays_protected_after_promotion_or_a_panic() {
    // A system call does not trap: it fails on a protected page.
    let write = |values: &[f64]| tempfile::tempfile()?.write_all(bytemuck::cast_slice(values));
    let mut kept = Unreliable::new(ones(50_000));
    let outcome = Runtime::new(0).with(model("dram:1e8")).install(|| {
        Sandbox::new().run(&mut kept, |kept| -> () {
            let (mut promoted, mut dropped) = (kept.clone(), kept.clone());
            until(30, || phase::step((&mut *kept, &mut promoted, &mut dropped)));
            assert!(write(promoted.endorse_ref("to check")).is_err());
            drop(dropped);
            let promoted = promoted.endorse("to unmark");
            write(&promoted).unwrap();
            let copy = promoted.clone();
            until(30, || phase::step(&mut *kept));
            assert!(*promoted == *copy);
            std::panic::resume_unwind(Box::new("on purpose"))
        })
    });
    assert!(outcome.result.unwrap_err().to_string().contains("on purpose"));
    write(kept.endorse_ref("to check")).unwrap();
}

#[test]
fn concurrent_runtimes_do_not_see_each_others_faults() {
    let run = |text: &str, body: &(dyn Fn(&mut dyn FnMut()) + Sync)| {
        let (mut runtime, mut data) =
            (Runtime::new(0).with(model(text)), Unreliable::new(ones(50_000)));
        runtime.install(|| phase::run(&mut data, |data| body(&mut || phase::step(&mut *data))));
        (runtime.tally(), *data.endorse("to check") == ones(50_000))
    };
    std::thread::scope(|scope| {
        let struck = ["dram:1e7,trap", "dram:1e7,scrub"]
            .map(|text| scope.spawn(move || run(text, &|step| until(50, step)).0));
        let (calm, intact) = run("dram:0", &|step| {
            while !struck.iter().all(|thread| thread.is_finished()) {
                sleep(Duration::from_micros(100));
                step();
            }
        });
        assert!(intact && calm.faults_injected == 0 && calm.faults_detected == 0);
        for tally in struck.map(|thread| thread.join().unwrap()) {
            assert!((1..=tally.faults_injected).contains(&tally.faults_detected), "{tally:?}");
        }
    });
}

#[test]
fn a_model_can_lose_a_page_of_integers() {
    let mut runtime = Runtime::new(0).with(Once(Some(|site| assert!(site.lose_page(200_000)))));
    let mut data = Unreliable::new(Vector::from(vec![7_i32; 100_000]));
    runtime.install(|| phase::run(&mut data, |data| phase::step(data)));
    assert_eq!((runtime.tally().faults_injected, runtime.tally().faults_detected), (1, 1));
    assert!(memory::status(&data).reported);
    assert!(data.endorse_ref("to check").iter().all(|&x| x == 7));
}

#[test]
fn a_fault_loses_its_extent_and_no_more() {
    for (extent, bytes) in [("word", 8), ("line", 64)] {
        for delivery in ["trap", "scrub"] {
            let mut runtime = Runtime::new(1).with(model(&format!("dram:1e5,{delivery},{extent}")));
            // A repair gives something between 0 and 3.
            let pristine = Vector::from_fn(1 << 18, |i| if i % 3 == 0 { 3.0 } else { 0.0 });
            let mut data = Unreliable::new(pristine.clone());
            runtime.install(|| phase::run(&mut data, |data| until(2, || phase::step(&mut *data))));
            let data = data.endorse("to check");
            let changed = data.iter().zip(pristine.iter()).filter(|(x, y)| ***x != **y).count();
            let tally = runtime.tally();
            assert!(tally.faults_detected > 0 && changed > 0);
            assert!(8 * changed as u64 <= bytes * tally.faults_injected, "{changed} {tally:?}");
        }
    }
}
