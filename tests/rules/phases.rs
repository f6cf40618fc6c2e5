//! What the rules on phases promise at run time.

use std::panic::{self, AssertUnwindSafe};

use reliab::phase::{Interrupted, Sandbox};
use reliab::prelude::*;

use crate::read;

const PRISTINE: [f64; 4] = [1.0, 2.0, 3.0, 4.0];

fn storm() -> Runtime {
    Runtime::new(0).with(BitFlips::per_step(40.0).unwrap())
}

#[track_caller]
fn strike(a: &mut Exposed<'_, [f64; 4]>) {
    phase::step(&mut *a);
    assert_ne!(*a.endorse_ref("to see the damage"), PRISTINE);
}

#[test]
#[reliable]
fn r24_outcome() {
    let run = |steps: usize, index: usize| {
        let outcome = #[unreliable(sandbox(Sandbox::new().budget(2)))]
        {
            let mut x = Unreliable::new(PRISTINE);
            (0..steps).for_each(|_| phase::step(&mut x));
            x[index]
        };
        outcome.result.map(read)
    };
    assert_eq!(run(2, 0), Ok(1.0));
    assert_eq!(run(3, 0), Err(Interrupted::Budget));
    assert!(matches!(run(0, 4), Err(Interrupted::Panicked(_))));
}

#[test]
fn r26_nesting() {
    #[unreliable]
    fn sum_from(a: &mut Exposed<'_, [f64; 4]>, i: usize) -> Unreliable<f64> {
        if i == a.len() { Unreliable::new(0.0) } else { a[i] + sum_from(a, i + 1) }
    }
    let (mut a, mut runtime) = (Refreshable::new(PRISTINE), Runtime::new(0));
    let sum = runtime.install(|| phase::run(&mut a, |mut a| sum_from(&mut a, 0)));
    assert_eq!((read(sum), runtime.tally().phases), (10.0, 6));

    // The outer phase is still armed once an inner one has ended.
    storm().install(|| {
        phase::run(&mut a, |mut a| {
            phase::run(&mut a, |_| ());
            strike(&mut a);
        });
    });
    assert_eq!(**a.get(), PRISTINE);
}

#[test]
fn r27_panic() {
    let (mut a, mut runtime) = (Refreshable::new(PRISTINE), storm());
    let payload = panic::catch_unwind(AssertUnwindSafe(|| {
        runtime.install(|| {
            phase::run::<_, ()>(&mut a, |mut a| {
                strike(&mut a);
                panic!("in the phase");
            });
        });
    }));
    assert_eq!(payload.unwrap_err().downcast_ref(), Some(&"in the phase"));
    assert_eq!(**a.get(), PRISTINE);
}

#[test]
#[allow(clippy::forget_non_drop)]
fn r27_forgotten_view() {
    let mut a = Refreshable::new(PRISTINE);
    storm().install(|| {
        phase::run(&mut a, |mut a| {
            strike(&mut a);
            std::mem::forget(a);
        });
    });
    assert_eq!(**a.get(), PRISTINE);
}
