//! Splitting a system, and checking its solution with no help from the library.

use std::ops::Range;
use std::panic::resume_unwind;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use reliab_core::Runtime;
use reliab_core::fault::Spec;
use reliab_distributed::{DistributedCsr, Group};
use reliab_linalg::{Csr, Scalar};
use reliab_solvers::{Report, Solution};

/// Each rank's share of the rows, with uneven and empty ones.
pub const SPLITS: [&[usize]; 6] =
    [&[1], &[1, 1], &[5, 1, 2], &[0, 3, 1], &[2, 0, 7, 1], &[1, 1, 1, 1, 2, 0, 1]];

/// Fails if `test` does not end, as in a deadlock.
pub fn watched(test: impl FnOnce() + Send + 'static) {
    let (alive, ended) = channel::<()>();
    let runner = thread::spawn(move || {
        let _alive = alive;
        test();
    });
    let waited = ended.recv_timeout(Duration::from_secs(900));
    assert_eq!(waited, Err(RecvTimeoutError::Disconnected), "deadlock");
    runner.join().unwrap_or_else(|payload| resume_unwind(payload));
}

pub fn share_of(size: usize, split: &[usize], rank: usize) -> Range<usize> {
    let start = |rank| size * split[..rank].iter().sum::<usize>() / split.iter().sum::<usize>();
    start(rank)..start(rank + 1)
}

pub fn distribute<T: Scalar>(group: &Group, a: &Csr<T>, split: &[usize]) -> DistributedCsr<T> {
    let rows = share_of(a.rows(), split, group.rank());
    let own = a.triplets().filter(|entry| rows.contains(&entry.0));
    let entries: Vec<_> = own.map(|(i, j, value)| (i - rows.start, j, value)).collect();
    DistributedCsr::new(group, Csr::from_triplets(rows.len(), a.columns(), &entries).unwrap())
        .unwrap()
}

/// Runs `program` on each rank, with its share of `a` and of `b = A·1`.
pub fn on_ranks<T: Scalar, R: Send>(
    a: &Csr<T>,
    split: &[usize],
    program: impl Fn(&Group, DistributedCsr<T>, &[T]) -> R + Sync,
) -> Vec<R> {
    let b = row_sums(a);
    Group::on_threads(split.len(), |group| {
        let a = distribute(&group, a, split);
        let rows = a.rows();
        program(&group, a, &b[rows])
    })
}

pub fn row_sums<T: Scalar>(a: &Csr<T>) -> Vec<T> {
    (0..a.rows()).map(|i| a.row(i).1.iter().copied().sum()).collect()
}

/// Runs `work` under `faults`, with a stream of this rank's own.
pub fn under<R>(group: &Group, faults: &str, seed: u64, work: impl FnOnce() -> R) -> R {
    let model = faults.parse::<Spec>().unwrap().model();
    Runtime::new(seed * 100 + group.rank() as u64).with(model).install(work)
}

/// The report, which must be the same on all ranks, and `‖b − Ax‖ / ‖b‖` for `b = A·1`.
pub fn judge<T: Scalar>(a: &Csr<T>, solutions: &[Solution<T>]) -> (Report, f64) {
    for solution in solutions {
        assert_eq!(solution.report, solutions[0].report);
    }
    let x: Vec<T> = solutions.iter().flat_map(|solution| solution.x.to_vec()).collect();
    let (mut r, mut b) = (0.0_f64, 0.0_f64);
    for (i, sum) in row_sums(a).into_iter().enumerate() {
        let product: T = a.row_entries(i).map(|(j, value)| value * x[j]).sum();
        (r, b) = (r.hypot((sum - product).magnitude()), b.hypot(sum.magnitude()));
    }
    (solutions[0].report.clone(), r / b)
}

#[track_caller]
pub fn converged<T: Scalar>(a: &Csr<T>, solutions: &[Solution<T>]) -> Report {
    let (report, residual) = judge(a, solutions);
    assert!(report.converged() && residual <= 1.001e-8, "{residual:e}: {report:?}");
    report
}
