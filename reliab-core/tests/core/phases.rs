use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use reliab_core::check::Finite;
use reliab_core::fault::{BitFlips, Pattern};
use reliab_core::phase::{self, Interrupted, PhaseLocal, Sandbox};
use reliab_core::{Exposed, Refreshable, Runtime, Unreliable, Vector, reliable, unreliable};

fn stormy() -> Runtime {
    Runtime::new(1).with(BitFlips::per_step(30.0).unwrap())
}

fn ones() -> Refreshable<Vector<f64>> {
    Refreshable::new(Vector::from(vec![1.0; 16]))
}

#[unreliable]
fn snapshot(a: &mut Refreshable<Vector<f64>>, mut steps: usize) -> Unreliable<Vector<f64>> {
    while steps > 0 {
        phase::step(&mut *a);
        steps -= 1;
    }
    a.to_vector()
}

#[test]
fn exposed_data_is_struck_and_then_refreshed() {
    let mut a = ones();
    let seen = stormy().install(|| snapshot(&mut a, 2)).endorse("to compare");
    assert_ne!(*seen, **ones().get());
    assert_eq!(a.get(), ones().get());
}

#[test]
fn with_no_runtime_nothing_is_struck() {
    assert_eq!(&snapshot(&mut ones(), 2).endorse("to compare"), ones().get());
}

#[test]
fn a_write_between_phases_survives_the_next_refresh() {
    let mut a = ones();
    let _ = snapshot(&mut a, 1);
    a.get_mut()[0].set(5.0);
    let _ = stormy().install(|| snapshot(&mut a, 1));
    assert_eq!(*a.get()[0], 5.0);
}

#[test]
fn a_panic_refreshes_and_disarms() {
    let (mut a, mut runtime) = (ones(), stormy());
    let after = runtime.install(|| {
        let crash = AssertUnwindSafe(|| {
            phase::run::<_, ()>(&mut a, |mut a| {
                phase::step(&mut a);
                panic!("guest failed")
            })
        });
        assert!(catch_unwind(crash).is_err());
        let mut after = Unreliable::new([1.0; 4]);
        phase::step(&mut after);
        after
    });
    assert!(runtime.tally().faults_injected > 0);
    assert_eq!(a.get(), ones().get());
    assert_eq!(*after.endorse("to compare"), [1.0; 4]);
}

#[unreliable]
fn sum_from(a: &mut Exposed<'_, Vector<f64>>, i: usize, sum: Unreliable<f64>) -> Unreliable<f64> {
    if i == a.len() {
        return sum;
    }
    let next = sum + a[i];
    sum_from(a, i + 1, next)
}

#[test]
#[reliable]
fn phases_nest_and_keep_local_state() {
    let (mut a, mut calls, mut total) = (ones(), PhaseLocal::new(0.0), Unreliable::new(0.0));
    for _ in 0..2 {
        #[unreliable(expose(a), write(calls, total))]
        {
            *calls += 1.0;
            #[unreliable(expose(a))]
            let sum = sum_from(a, 0, Unreliable::new(*calls));
            *total += sum;
        }
    }
    assert_eq!(*total.promote(Finite).unwrap(), 17.0 + 18.0);
}

#[test]
fn a_pattern_on_phases_strikes_their_results() {
    let mut runtime = Runtime::new(0).with(Pattern::on_phases("01").unwrap());
    let results =
        runtime.install(|| [(); 4].map(|()| phase::run((), |()| Unreliable::new([0.0; 2]))));
    assert_eq!(
        results.map(|z| z.endorse("to compare").into_inner()),
        [[0.0, 0.0], [1.0, 0.0], [0.0, 0.0], [1.0, 0.0]]
    );
}

#[reliable]
fn spin(limits: Sandbox) -> phase::Outcome<()> {
    let mut a = ones();
    #[unreliable(expose(a), sandbox(limits))]
    loop {
        phase::step(&mut *a);
    }
}

#[test]
fn a_sandbox_ends_an_endless_guest() {
    let outcome = spin(Sandbox::new().budget(7));
    assert_eq!((outcome.result, outcome.tally.steps), (Err(Interrupted::Budget), 7));
    assert_eq!(
        spin(Sandbox::new().deadline(Duration::from_millis(2))).result,
        Err(Interrupted::Deadline)
    );
}

#[test]
fn a_sandbox_catches_and_counts_a_panic() {
    let outcome = Sandbox::new().run::<_, ()>((), |()| panic!("guest {}", 1));
    assert_eq!(outcome.result, Err(Interrupted::Panicked("guest 1".into())));
    assert_eq!(outcome.tally.faults_detected, 1);
}
