//! The bytes and the instructions that each kind of protection takes, for the filter's 172 bytes.

#![no_std]
#![no_main]

use core::hint::black_box;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use cortex_m_semihosting::debug;
use firmware::machine::{self, Machine, Task};
use reliab_core::check::Finite;
use reliab_core::protect::room_for;
use reliab_core::{Constant, Protected, Refreshable, Replicated, phase};

type Data = [f32; 43];
type Small = Protected<Data, { room_for(size_of::<Data>()) }>;

static DATA: Data = [1.5; 43];
static TIMES: AtomicU32 = AtomicU32::new(0);
static CALLS: AtomicU32 = AtomicU32::new(0);

fn repeat<T>(mut data: T, work: fn(&mut T) -> Option<()>) -> Option<()> {
    (0..TIMES.load(Relaxed)).try_for_each(|_| black_box(work)(&mut data))
}

/// A step that spoils every number of the first copy, which is a vote's longest path.
fn spoil(state: &mut Replicated<Data>) -> Option<()> {
    state.step((), |copy, ()| {
        if CALLS.fetch_add(1, Relaxed).is_multiple_of(3) {
            *copy = -*copy;
        }
    });
    Some(())
}

fn idle(state: &mut Replicated<Data>) -> Option<()> {
    state.step((), |_, ()| {});
    Some(())
}

fn expose(constant: &mut Constant<Data>) -> Option<()> {
    phase::run(constant, |_| {});
    Some(())
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut machine = Machine::take();
    let mut show = |name: &str, bytes: usize, task: Task| {
        let [once, twice] = [1, 2].map(|times| {
            TIMES.store(times, Relaxed);
            let (run, _) = machine.measure(task);
            assert!(run.result == Some(Some(())), "{name} failed");
            run.instructions()
        });
        machine::print(format_args!(
            "{:<34} {:>5} bytes {:>5} instructions",
            name,
            bytes,
            twice - once
        ));
    };
    let replicated = size_of::<Replicated<Data>>();
    show("Replicated::step", replicated, || repeat(Replicated::new(DATA), idle));
    show("Replicated::step, a copy spoilt", replicated, || repeat(Replicated::new(DATA), spoil));
    show("Replicated::vote", replicated, || {
        repeat(Replicated::new(DATA), |state| state.vote(Finite).ok().map(drop))
    });
    show("Refreshable::check", size_of::<Refreshable<Data>>(), || {
        repeat(Refreshable::new(DATA), |data| data.check().ok().map(drop))
    });
    show("Refreshable::check, one f32", size_of::<Refreshable<f32>>(), || {
        repeat(Refreshable::new(1.5_f32), |data| data.check().ok().map(drop))
    });
    show("Protected::check", size_of::<Small>(), || {
        repeat(Small::with_room(DATA).ok()?, |data| data.check().ok().map(drop))
    });
    show("Constant, exposed", size_of::<Constant<Data>>(), || repeat(Constant::new(&DATA), expose));
    machine::exit(debug::EXIT_SUCCESS)
}
