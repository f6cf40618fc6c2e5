//! Three copies of a state, under faults in one copy and in two.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use reliab_core::check::{Finite, RepairWindow, Within};
use reliab_core::fault::Pattern;
use reliab_core::{Failable, Replicated, Runtime, Unreliable, meter, phase};

#[derive(Debug, Clone, Copy, PartialEq, Failable)]
struct State {
    #[failable(structure)]
    mode: u8,
    armed: bool,
    pair: (f32, i64),
    x: [[f64; 2]; 2],
}

const FIRST: State = State { mode: 1, armed: true, pair: (0.5, 7), x: [[1.0, 2.0], [3.0, 4.0]] };

fn evolve(state: &mut State, input: f64) {
    state.x = state.x.map(|[a, b]| [b + input, a]);
    state.pair = (state.pair.0 + 1.0, state.pair.1.wrapping_mul(3));
}

/// One step, in which each copy suffers its own damage.
fn damage<T: reliab_core::failable::Vote>(state: &mut Replicated<T>, harms: [fn(&mut T); 3]) {
    let calls = AtomicUsize::new(0);
    state.step((), |copy, ()| phase::bare(copy, harms[calls.fetch_add(1, Relaxed)]));
}

#[test]
fn faults_in_one_copy_of_each_step_are_outvoted() {
    let inputs = || (0..30).map(f64::from);
    let mut expected = FIRST;
    inputs().for_each(|input| evolve(&mut expected, input));
    for pattern in ["100", "010", "001", "1000"] {
        let runtime = || Runtime::new(1).with(Pattern::on_phases(pattern).unwrap());
        let (mut state, mut struck) = (Replicated::new(FIRST), runtime());
        let found = struck.install(|| {
            for input in inputs() {
                state.step(input, |copy, input| phase::bare(copy, |copy| evolve(copy, input)));
            }
            state.vote(Finite)
        });
        assert_eq!(*found.unwrap(), expected);
        let tally = struck.tally();
        assert!(tally.faults_injected >= 20 && tally.faults_detected == tally.faults_injected);

        let mut twin = Unreliable::new(FIRST);
        runtime().install(|| {
            for input in inputs() {
                phase::run(&mut twin, |twin| phase::bare(twin, |twin| evolve(twin, input)));
            }
        });
        assert_ne!(*twin.endorse("it is compared"), expected);
    }
}

#[test]
fn each_field_is_voted_on_by_itself() {
    let mut state = Replicated::new(FIRST);
    damage(&mut state, [|it| it.mode = 9, |it| it.armed = false, |it| it.x[1][0] = f64::NAN]);
    damage(&mut state, [|it| it.pair.1 = 0, |it| it.pair.0 = -0.5, |_| {}]);
    assert_eq!(*state.vote(Finite).unwrap(), FIRST);
}

#[test]
fn copies_are_compared_by_their_bits() {
    let mut state = Replicated::new([0.0_f64, f64::NAN]);
    damage(&mut state, [|it| it[0] = -0.0, |_| {}, |_| {}]);
    assert!(state.vote_on(|it| it[0], Finite).unwrap().is_sign_positive());
    assert_eq!(state.vote(Finite).unwrap_err().reason(), "it holds a NaN or an infinity");
    assert_eq!(*state.vote(RepairWindow::new(1)).unwrap(), [0.0; 2]);
    assert!(state.vote(Finite).is_err(), "a repair does not reach the copies");
}

#[test]
fn a_state_with_no_majority_stays_lost() {
    let mut state = Replicated::new([1.0, 2.0]);
    damage(&mut state, [|it| it[0] = 3.0, |it| it[0] = 4.0, |_| {}]);
    assert!(state.vote_on(|it| it[1], Finite).is_err());
    state.step((), |copy, ()| copy.fill(0.0));
    assert_eq!(state.vote(Finite).unwrap_err().reason(), "no majority of its replicas agrees");
}

#[test]
fn a_step_that_panics_leaves_no_stale_majority() {
    for (at, expected) in [(0, None), (1, None), (2, Some(2))] {
        let (mut state, calls) = (Replicated::new(1_u32), AtomicUsize::new(0));
        let step = |copy: &mut Unreliable<u32>, ()| {
            assert_ne!(calls.fetch_add(1, Relaxed), at);
            *copy += 1;
        };
        assert!(catch_unwind(AssertUnwindSafe(|| state.step((), step))).is_err());
        assert_eq!(state.vote(Within(..9)).ok().map(|it| *it), expected);
    }
}

#[test]
fn only_a_door_tells_that_copies_differed() {
    let (mut state, before) = (Replicated::new(1.0), meter::read());
    damage(&mut state, [|it| *it = 2.0, |_| {}, |_| {}]);
    assert_eq!(meter::read().since(before).faults_detected, 0);
    assert!(state.vote(Finite).is_ok() && state.vote(Finite).is_ok());
    assert_eq!(meter::read().since(before).faults_detected, 1);
    assert_eq!((format!("{state:?}").as_str(), size_of_val(&state)), ("Replicated(..)", 32));
}

#[test]
fn a_campaign_sees_what_was_outvoted_as_repaired() {
    let work = || {
        let mut state = Replicated::new(1.0);
        state.step((), |copy, ()| *copy *= 2.0);
        assert_eq!(*state.vote(Finite).unwrap(), 2.0);
    };
    let mut calm = Runtime::new(0).watched(None);
    calm.install(work);
    let usual = calm.take_traffic().map(std::sync::Arc::new);
    let mut struck = Runtime::new(0).with(Pattern::on_phases("010").unwrap()).watched(usual);
    struck.install(work);
    let doors = Vec::from_iter(struck.take_traffic().unwrap().doors());
    let [(place, counts)] = doors[..] else { panic!("{doors:?}") };
    assert_eq!((place.file(), counts.struck, counts.repaired), (file!(), 1, 1));
}
