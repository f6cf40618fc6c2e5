//! When a function is repeated, when it goes on, and when it stops.

use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Barrier, Mutex};

use reliab_core::check::Finite;
use reliab_core::{Structure, Unreliable, reliable};

use crate::{NEVER, address, chance, chance_at, flip, numbers, struck, twice};

#[test]
fn a_function_whose_argument_keeps_its_effects_stops_and_names_it() {
    #[reliable]
    fn record(x: &[f64], sink: &Mutex<Vec<f64>>) {
        chance(&x[0]);
        sink.lock().unwrap().push(x[0]);
    }

    #[reliable]
    fn count(x: &[f64], calls: Option<&Cell<u32>>) -> f64 {
        calls.inspect(|calls| calls.set(calls.get() + 1));
        chance(&x[0]);
        x[0]
    }

    #[reliable]
    fn feed(x: &[f64], mut take: impl FnMut(f64)) {
        chance(&x[0]);
        take(x[0]);
    }

    #[derive(Structure)]
    struct Shared {
        x: Vec<f64>,
        sink: Mutex<Vec<f64>>,
    }

    impl Shared {
        fn keep(&self) {
            self.sink.lock().unwrap().push(self.x[0]);
        }

        #[reliable]
        fn run(&self) {
            chance(&self.x[0]);
            self.keep();
        }
    }

    let (x, sink, calls) = (numbers(9), Mutex::default(), Cell::new(0));
    let shared = Shared { x: numbers(9), sink: Mutex::default() };
    let message = |function, argument| {
        let why = format!("the call cannot be repeated because of its argument `{argument}`");
        (Err(format!("reliable data of `{function}` was damaged in memory, and {why}")), 1)
    };
    assert_eq!(struck(0..=0, || record(&x, &sink)), message("record", "sink"));
    assert_eq!(struck(0..=0, || _ = count(&x, Some(&calls))), message("count", "calls"));
    assert_eq!(struck(0..=0, || feed(&x, |_| ())), message("feed", "take"));
    assert_eq!(struck(0..=0, || shared.run()), message("run", "self"));
    assert_eq!((sink.lock().unwrap().len(), calls.get(), x), (1, 1, numbers(9)));
}

#[test]
fn such_a_function_repeats_only_the_phase_that_was_struck() {
    #[reliable]
    fn feed(x: &[f64], mut take: impl FnMut(f64)) {
        for i in 0..4 {
            let y = #[unreliable]
            {
                chance(&x[2]);
                Unreliable::new(x[i])
            };
            take(*y.promote(Finite).unwrap());
        }
    }

    let mut taken = Vec::new();
    assert_eq!(struck(2..=2, || feed(&numbers(9), |y| taken.push(y))), (Ok(()), 1));
    assert_eq!(taken, numbers(4));
}

#[test]
fn data_that_nothing_has_read_is_mended_and_the_work_goes_on() {
    #[reliable]
    fn collect(first: &dyn Fn(usize), mut work: impl FnMut() -> f64) -> Vec<f64> {
        let mut found = Vec::with_capacity(8);
        found.push(1.0);
        let start = found.as_mut_slice().as_ptr() as usize;
        for _ in 0..4 {
            first(start);
            found.push(work());
        }
        found
    }

    let mut calls = 0.0;
    let strike = |start| chance_at(start + 6, 0x10);
    let work = || {
        calls += 1.0;
        calls
    };
    assert_eq!(struck(2..=2, || collect(&strike, work)), (Ok(vec![1.0, 1.0, 2.0, 3.0, 4.0]), 1));
}

#[reliable]
fn second(x: &[f64], harm: impl Fn(&[f64])) -> f64 {
    harm(x);
    twice(x[1])
}

#[test]
fn damage_beyond_repair_or_without_end_stops_the_function() {
    let wipe = |x: &[f64]| x.iter().step_by(3).for_each(|x| flip(address(x), 0xff));
    let (lost, _) = struck(NEVER, || second(&numbers(5000), wipe));
    assert!(lost.unwrap_err().ends_with("damaged in memory, and it could not be mended"));

    let (endless, repairs) = struck(0..=usize::MAX, || second(&numbers(9), |x| chance(&x[1])));
    assert!(endless.unwrap_err().ends_with("each repetition of the call met new damage"));
    assert_eq!(repairs, 16);
    assert_eq!(struck(0..=4, || second(&numbers(9), |x| chance(&x[1]))), (Ok(4.0), 5));
}

#[test]
fn a_panic_that_no_damage_explains_is_left_as_it_is() {
    let runs = AtomicUsize::new(0);
    let harm = |_: &[f64]| panic!("run {}", runs.fetch_add(1, SeqCst));
    assert_eq!(struck(NEVER, || second(&numbers(9), harm)), (Err("run 0".into()), 0));
}

#[test]
fn a_thread_learns_that_another_has_mended_what_it_read() {
    // The second thread seals the data before the flip, and then after it.
    for seals_damage in [false, true] {
        let (x, turn, runs) = (numbers(9), Barrier::new(2), [0, 0].map(AtomicUsize::new));
        let first_run = |thread: usize| runs[thread].fetch_add(1, SeqCst) == 0;
        let meet = |times| (0..times).for_each(|_| _ = turn.wait());

        #[reliable]
        fn read(x: &[f64], before: impl Fn(), after: impl Fn()) -> f64 {
            before();
            let value = std::hint::black_box(x)[1];
            after();
            value
        }

        let both = || {
            std::thread::scope(|scope| {
                let late = scope.spawn(|| {
                    meet(if seals_damage { 2 } else { 0 });
                    let once = first_run(1);
                    let before = || {
                        meet(if runs[1].fetch_add(1, SeqCst) == 1 && !seals_damage { 2 } else { 0 })
                    };
                    let after = || meet(if once && runs[1].load(SeqCst) == 2 { 2 } else { 0 });
                    read(&x, before, after)
                });
                let strike = || {
                    if first_run(0) {
                        meet(1);
                        flip(address(&x[1]) + 6, 0x10);
                        meet(2);
                    }
                };
                let early = read(&x, strike, || ());
                meet(1);
                [early, late.join().unwrap()]
            })
        };
        assert_eq!(struck(NEVER, both).0, Ok([2.0; 2]));
        assert_eq!(x, numbers(9));
    }
}

#[test]
fn a_variable_that_opts_out_is_not_guarded() {
    #[reliable]
    fn sum(#[unguarded] x: &[f64]) -> f64 {
        #[unguarded]
        let y = numbers(3);
        chance(&x[0]);
        chance(&y[0]);
        twice(std::hint::black_box(x)[0] + std::hint::black_box(&y)[0])
    }

    assert_eq!(struck(NEVER, || sum(&numbers(3))), (Ok(4.0), 0));
    assert_eq!(struck(0..=1, || sum(&numbers(3))), (Ok(2.0), 0));
}

#[test]
fn the_checks_are_not_in_the_meter() {
    let before = reliab_core::meter::read();
    assert_eq!(struck(NEVER, || second(&numbers(5000), |_| ())), (Ok(4.0), 0));
    assert_eq!(reliab_core::meter::read().since(before).refreshed_bytes, 0);
}

#[test]
fn a_second_run_never_starts_from_changed_arguments() {
    #[derive(Structure)]
    struct Queue {
        todo: Vec<Vec<u32>>,
        done: Vec<Vec<u32>>,
    }

    impl Queue {
        fn advance(&mut self) {
            self.done.splice(..0, self.todo.pop());
        }
    }

    struct Log<'a> {
        sink: &'a Mutex<Vec<f64>>,
    }

    #[reliable]
    fn advance(queue: &mut Queue, x: &[f64]) -> f64 {
        queue.advance();
        chance(&x[0]);
        twice(x[0])
    }

    #[reliable]
    fn record(log: &Log<'_>, x: &[f64]) {
        chance(&x[0]);
        log.sink.lock().unwrap().push(twice(x[0]));
    }

    #[reliable]
    fn pop(ring: &mut std::collections::VecDeque<f64>, x: &[f64]) -> Option<f64> {
        chance(&x[0]);
        Some(ring.pop_back()? + twice(x[0]))
    }

    let mut queue = Queue { todo: vec![vec![1], vec![2]], done: Vec::new() };
    let (x, sink) = (numbers(9), Mutex::default());
    assert!(struck(0..=0, || advance(&mut queue, &x)).0.unwrap_err().ends_with("`queue`"));
    assert!(struck(0..=0, || record(&Log { sink: &sink }, &x)).0.unwrap_err().ends_with("`log`"));

    let mut ring = std::collections::VecDeque::with_capacity(4);
    ring.extend([2.0, 3.0]);
    ring.push_front(1.0);
    assert_eq!(struck(0..=0, || pop(&mut ring, &x)), (Ok(Some(5.0)), 1));
    assert_eq!(ring, [1.0, 2.0]);
}
