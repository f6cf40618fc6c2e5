//! Splitting a system, and checking its solution with no help from the library.

use std::ops::Range;
use std::panic::resume_unwind;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use reliab_core::fault::Spec;
use reliab_core::{Reliable, Runtime};
use reliab_io::{AnyMatrix, read_matrix};
use reliab_linalg::distributed::{DistributedCsr, Group};
use reliab_linalg::{Csr, Scalar};
use reliab_solvers::{Report, Solution};

pub use crate::support::row_sums;
use crate::support::{residual, shared_matrices};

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
        let rows = a.row_range();
        program(&group, a, &b[rows])
    })
}

/// An even split, an uneven one, and one that leaves every other rank empty.
pub fn splits(group: &Group) -> [Vec<usize>; 3] {
    let size = group.size();
    let last_and_every_other = (0..size).map(|rank| (size - rank) % 2).collect();
    [vec![1; size], [5, 1, 9, 2][..size].to_vec(), last_and_every_other]
}

pub fn shared_matrix(name: &str) -> Csr<f64> {
    match read_matrix(shared_matrices().join(format!("{name}.mtx.gz"))).unwrap().matrix {
        AnyMatrix::Real(a) => a,
        AnyMatrix::Complex(_) => panic!("{name} is real"),
    }
}

#[track_caller]
pub fn assert_alike(group: &Group, report: &Report) {
    assert_eq!(group.space().alike(format!("{report:?}")), group.size(), "{report:?}");
}

/// One rank's share of a system, and the whole of it to judge a solution by.
pub struct System<'a> {
    pub a: DistributedCsr<f64>,
    pub b: Vec<f64>,
    group: &'a Group,
    whole: (&'a Csr<f64>, Vec<f64>),
}

impl<'a> System<'a> {
    /// With `b = A·1`.
    pub fn new(group: &'a Group, whole: &'a Csr<f64>, split: &[usize]) -> Self {
        let (a, b) = (distribute(group, whole, split), row_sums(whole));
        Self { b: b[a.row_range()].to_vec(), a, group, whole: (whole, b) }
    }

    pub fn with_rhs(self, b: Vec<f64>) -> Self {
        Self { b: b[self.a.row_range()].to_vec(), whole: (self.whole.0, b), ..self }
    }

    /// `‖b − Ax‖ / ‖b‖`. The report must be the same on all ranks.
    #[track_caller]
    pub fn residual(&self, solution: &Solution<f64>) -> f64 {
        assert_alike(self.group, &solution.report);
        let (a, b) = &self.whole;
        let mut x = vec![0.0; b.len()];
        x[self.a.row_range()].copy_from_slice(&solution.x);
        self.group.space().communicator().sum(Reliable::from_mut(&mut x));
        residual(a, &x, b)
    }

    #[track_caller]
    pub fn converged(&self, solution: &Solution<f64>) -> Report {
        let (residual, report) = (self.residual(solution), &solution.report);
        assert!(report.converged() && residual <= 1.001e-8, "{residual:e}: {report:?}");
        report.clone()
    }
}

/// Runs `work` under `faults`, with a stream of this rank's own.
pub fn under<R>(group: &Group, faults: &str, seed: u64, work: impl FnOnce() -> R) -> R {
    let model = faults.parse::<Spec>().unwrap().model_on(group.rank(), group.size());
    Runtime::new(group.seed(seed)).with(model).install(work)
}

/// The report, which must be the same on all ranks, and `‖b − Ax‖ / ‖b‖` for `b = A·1`.
pub fn judge<T: Scalar>(a: &Csr<T>, solutions: &[Solution<T>]) -> (Report, f64) {
    for solution in solutions {
        assert_eq!(solution.report, solutions[0].report);
    }
    let x: Vec<T> = solutions.iter().flat_map(|solution| solution.x.to_vec()).collect();
    (solutions[0].report.clone(), residual(a, &x, &row_sums(a)))
}

#[track_caller]
pub fn converged<T: Scalar>(a: &Csr<T>, solutions: &[Solution<T>]) -> Report {
    let (report, residual) = judge(a, solutions);
    assert!(report.converged() && residual <= 1.001e-8, "{residual:e}: {report:?}");
    report
}
