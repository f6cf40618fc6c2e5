use reliab_core::store::{InFile, Recompute, Refresh, StoreError};
use reliab_core::{Refreshable, phase};
use reliab_linalg::Csr;
use reliab_linalg::problems::convection_diffusion;
use reliab_precond::Identity;
use reliab_solvers::{Error, FixedPoint, FtGmres, Gmres, Solution, Solver};

use crate::support::*;

fn matrix() -> Csr<f64> {
    convection_diffusion(10).unwrap()
}

fn solve(a: &mut Refreshable<Csr<f64>>, seed: u64) -> Result<Solution<f64>, Error> {
    let (b, mut m) = (row_sums(&matrix()), Refreshable::new(Identity::new(1000)));
    under("flips:2", seed, || FtGmres::new().steps(15).solve(a, &mut m, &b))
}

#[test]
fn the_store_does_not_change_the_answer() {
    let file = InFile::in_folder(std::env::temp_dir()).unwrap();
    let expected = solve(&mut Refreshable::new(matrix()), 1).unwrap();
    assert_solves(&matrix(), &row_sums(&matrix()), &expected);
    assert!(expected.report.tally.faults_detected > 0);
    for mut a in [
        Refreshable::with_store(matrix(), file).unwrap(),
        Refreshable::with_store(matrix(), Recompute::whole(matrix)).unwrap(),
        Refreshable::new(matrix()).refresh(Refresh::IfDetected),
    ] {
        assert_eq!(solve(&mut a, 1).unwrap().x, expected.x);
        assert_eq!(a.get().values(), matrix().values());
    }
}

#[test]
fn a_store_that_fails_ends_the_solve_with_its_error() {
    for policy in [Refresh::Always, Refresh::IfDetected] {
        let truncated = || {
            let file = tempfile::tempfile().unwrap();
            let a = Refreshable::with_store(matrix(), InFile::new(file.try_clone().unwrap()));
            file.set_len(0).unwrap();
            a.unwrap().refresh(policy)
        };
        let mut a = truncated();
        for _ in 0..2 {
            assert!(matches!(solve(&mut a, 0), Err(Error::Store(StoreError::Load(_)))));
        }
        let (b, mut m) = (row_sums(&matrix()), Refreshable::new(Identity::new(1000)));
        let result =
            under("flips:2", 0, || Gmres::new().solve_exposed(&mut truncated(), &mut m, &b));
        assert!(matches!(result, Err(Error::Store(_))));
        let sweeps = FixedPoint::new();
        let result = under("flips:2", 0, || {
            sweeps.solve(
                &matrix(),
                &mut truncated().refresh(Refresh::Always),
                |a, _, _| phase::step(a),
                &b,
            )
        });
        assert!(matches!(result, Err(Error::Store(_))));
    }
}

#[test]
fn the_default_solver_takes_a_folder_and_a_policy() {
    let (a, folder) = (matrix(), tempfile::tempdir().unwrap());
    let b = row_sums(&a);
    for policy in [Refresh::Always, Refresh::IfDetected] {
        let solver = Solver::new().store_in(folder.path()).refresh(policy);
        for seed in 0..5 {
            let solution = under("flips:1", seed, || solver.solve(&a, &b)).unwrap();
            assert_solves(&a, &b, &solution);
            assert!(solution.report.tally.faults_injected > 0);
        }
    }
    let nowhere = Solver::new().store_in(folder.path().join("missing")).solve(&a, &b);
    assert!(matches!(nowhere, Err(Error::Store(StoreError::Save(_)))));
}
