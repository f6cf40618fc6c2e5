//! The kernels run on the pool that the caller has installed, and on no other.

use std::collections::BTreeSet;
use std::sync::{Barrier, Condvar, Mutex};
use std::time::Duration;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use reliab_linalg::Csr;
use reliab_linalg::team::Alone;

fn pool(name: &'static str, threads: usize) -> ThreadPool {
    let named = ThreadPoolBuilder::new().thread_name(move |k| format!("{name} {k}"));
    named.num_threads(threads).build().unwrap()
}

fn large() -> Csr<f64> {
    Csr::from_diagonal(&Vec::from_iter((0..40_000).map(f64::from))).unwrap()
}

/// The threads of a kernel in which each waits until `expected` have come.
fn workers(a: &Csr<f64>, expected: usize) -> Vec<String> {
    let (names, arrival) = (Mutex::new(BTreeSet::new()), Condvar::new());
    let copy = a.map(|_, _, value| {
        let mut names = names.lock().unwrap();
        if names.insert(std::thread::current().name().unwrap_or_default().to_owned()) {
            arrival.notify_all();
            let patience = Duration::from_secs(30);
            drop(arrival.wait_timeout_while(names, patience, |names| names.len() < expected));
        }
        value
    });
    assert_eq!(copy.as_ref(), Ok(a));
    Vec::from_iter(names.into_inner().unwrap())
}

#[test]
fn each_pool_lends_all_its_threads_and_no_others() {
    let (a, three, one) = (large(), pool("three", 3), pool("one", 1));
    for _ in 0..3 {
        assert_eq!(three.install(|| workers(&a, 3)), ["three 0", "three 1", "three 2"]);
        assert_eq!(three.install(|| one.install(|| workers(&a, 1))), ["one 0"]);
    }
}

#[test]
fn a_thread_works_alone_for_as_long_as_it_asks_to() {
    let a = large();
    pool("two", 2).install(|| {
        let (alone, caller) = (Alone::begin(), std::thread::current().id());
        let by_caller = a.map(|_, _, _| f64::from(std::thread::current().id() == caller)).unwrap();
        assert!(by_caller.values().iter().all(|&flag| flag == 1.0));
        drop(alone);
        assert_eq!(workers(&a, 2), ["two 0", "two 1"]);
    });
}

#[test]
fn a_kernel_does_not_wait_for_a_busy_pool() {
    let (a, pool, all) = (large(), pool("busy", 3), Barrier::new(3));
    let sums = pool.broadcast(|context| {
        all.wait();
        let sum = (context.index() == 0).then(|| a.product(&vec![1.0; 40_000]).iter().sum());
        all.wait();
        sum
    });
    assert_eq!(sums, [Some(20_000.0 * 39_999.0), None, None]);
}

#[test]
fn tasks_of_one_pool_run_kernels_at_once() {
    let a = large();
    let last = |k: u8| a.product(&vec![f64::from(k); 40_000])[39_999];
    let together: Vec<_> =
        pool("shared", 3).install(|| (0..64).into_par_iter().map(last).collect());
    assert_eq!(together, Vec::from_iter((0..64).map(|k| 39_999.0 * f64::from(k))));
}

#[test]
fn a_kernel_waits_for_its_threads_even_if_a_payload_panics_when_dropped() {
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
    use std::time::{Duration, Instant};

    struct Payload;
    impl Drop for Payload {
        fn drop(&mut self) {
            std::panic::resume_unwind(Box::new(()));
        }
    }
    const ROWS: usize = 20_000;
    let [before, inside, left] = [0, 1, 2];
    let (a, last_row) =
        (reliab_linalg::Csr::from_diagonal(&[1.0; ROWS]).unwrap(), AtomicU8::new(before));
    let entry = |row, _, value: f64| {
        if row == 0 {
            let started = Instant::now();
            while last_row.load(SeqCst) == before && started.elapsed().as_secs() < 10 {
                std::thread::yield_now();
            }
            std::panic::resume_unwind(Box::new(Payload));
        } else if row == ROWS - 1 {
            last_row.store(inside, SeqCst);
            std::thread::sleep(Duration::from_millis(100));
            last_row.store(left, SeqCst);
        }
        value
    };
    rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap().install(|| {
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| a.map(entry)));
        assert!(outcome.is_err());
        assert_eq!(last_row.load(SeqCst), left);
    });
}
