use std::path::PathBuf;

use reliab_core::fault::Spec;
use reliab_core::{Complex, Refreshable, Runtime};
use reliab_linalg::{Csr, Scalar};
use reliab_precond::Identity;
use reliab_solvers::inner::BlackBox;
use reliab_solvers::{FtGmres, Goal, Method, Preconditioner, Solution, Solver};

pub fn dense<T: Scalar, const N: usize>(rows: [[T; N]; N]) -> Csr<T> {
    Csr::from_dense(&rows).unwrap()
}

pub fn a0() -> Csr<f64> {
    dense([[4.0, 1.0], [2.0, 3.0]])
}

pub fn cyclic_shift(size: usize) -> Csr<f64> {
    Csr::from_triplets(size, size, &Vec::from_iter((0..size).map(|j| ((j + 1) % size, j, 1.0))))
        .unwrap()
}

pub fn row_sums<T: Scalar>(a: &Csr<T>) -> Vec<T> {
    (0..a.rows()).map(|i| a.row(i).1.iter().copied().sum()).collect()
}

/// `‖b − Ax‖ / ‖b‖` by plain loops, with no kernel of the library.
pub fn residual<T: Scalar>(a: &Csr<T>, x: &[T], b: &[T]) -> f64 {
    let product =
        |i| a.row_entries(i).map(|(j, value)| value.widen() * x[j].widen()).sum::<Complex<f64>>();
    let r = (0..b.len()).fold(0.0, |norm: f64, i| norm.hypot((b[i].widen() - product(i)).norm()));
    r / b.iter().fold(0.0, |norm: f64, entry| norm.hypot(entry.magnitude()))
}

#[track_caller]
pub fn assert_solves<T: Scalar>(a: &Csr<T>, b: &[T], solution: &Solution<T>) {
    let residual = residual(a, &solution.x, b);
    assert!(solution.report.converged() && residual <= 1e-8, "{residual:e} {:?}", solution.report);
}

#[track_caller]
pub fn assert_near<T: Scalar>(x: &[T], expected: &[T]) {
    let near = |(x, y): (&T, &T)| (*x - *y).magnitude() <= 1e-7 * y.magnitude();
    assert!(
        x.len() == expected.len() && x.iter().zip(expected).all(near),
        "{x:?} against {expected:?}"
    );
}

pub fn under<R>(faults: &str, seed: u64, solve: impl FnOnce() -> R) -> R {
    Runtime::new(seed).with(faults.parse::<Spec>().unwrap().model()).install(solve)
}

/// The defaults, but that it begins with incomplete factors however cheap complete ones are.
pub fn iterative() -> Solver {
    Solver::new().blocks(1)
}

pub fn unpreconditioned() -> Solver {
    Solver::new().preconditioner(Preconditioner::None)
}

/// The defaults, and each method with no preconditioner, hardened and as published.
pub fn every_solver() -> Vec<Solver> {
    let plain = [Method::FtGmres, Method::Gmres, Method::Fgmres]
        .map(|method| unpreconditioned().method(method));
    [Solver::new()]
        .into_iter()
        .chain(plain.clone())
        .chain(plain.map(Solver::as_published))
        .collect()
}

/// FT-GMRES whose inner solver is `guest(call, a, q, z)`, with calls counted from 0.
pub fn with_guest<'a>(
    solver: FtGmres,
    a: &Csr<f64>,
    goal: impl Into<Goal<'a, f64>>,
    guest: impl Fn(usize, &Csr<f64>, &[f64], &mut [f64]) + Sync,
) -> (Solution<f64>, usize) {
    let calls = std::sync::atomic::AtomicUsize::new(0);
    let inner = BlackBox::new("a test", |a: &Csr<f64>, _: &Identity, q: &[f64], z: &mut [f64]| {
        guest(calls.fetch_add(1, std::sync::atomic::Ordering::Relaxed), a, q, z);
    });
    let mut m = Refreshable::new(Identity::new(a.rows()));
    let solution =
        solver.inner(inner).solve(&mut Refreshable::new(a.clone()), &mut m, goal).unwrap();
    (solution, calls.into_inner())
}

/// `z = A⁻¹q` by dense elimination with partial pivoting.
pub fn exactly(a: &Csr<f64>, q: &[f64], z: &mut [f64]) {
    let size = q.len();
    let row = |i: usize| Vec::from_iter((0..size).map(|j| a.get(i, j)).chain([q[i]]));
    let mut rows = Vec::from_iter((0..size).map(row));
    for k in 0..size {
        let best = (k..size).max_by(|&i, &j| rows[i][k].abs().total_cmp(&rows[j][k].abs()));
        rows.swap(k, best.unwrap());
        let (pivot, below) = rows[k..].split_first_mut().unwrap();
        for row in below.iter_mut().filter(|row| row[k] != 0.0) {
            let factor = row[k] / pivot[k];
            row.iter_mut().zip(&*pivot).for_each(|(entry, known)| *entry -= factor * known);
        }
    }
    for (k, row) in rows.iter().enumerate().rev() {
        z[k] = (row[size] - (k + 1..size).map(|j| row[j] * z[j]).sum::<f64>()) / row[k];
    }
}

pub fn shared_matrices() -> PathBuf {
    PathBuf::from(std::env::var_os("RELIAB_SHARED").expect("RELIAB_SHARED names the shared data"))
        .join("matrices")
}
