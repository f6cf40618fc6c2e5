//! Ill_Stokes under memory faults that come with time. It is a binary of its own because it
//! installs the process's signal handler.

#![cfg(target_os = "linux")]

#[allow(dead_code)]
#[path = "solvers/support.rs"]
mod support;

use reliab_io::{AnyMatrix, read_matrix};
use reliab_solvers::{Method, Preconditioner, Solver, solve};

use support::{assert_solves, iterative, residual, row_sums, shared_matrices, under};

#[test]
#[ignore = "needs the shared data"]
fn ill_stokes_converges_where_unprotected_gmres_does_not() {
    let file = read_matrix(shared_matrices().join("Ill_Stokes.mtx.gz")).unwrap();
    let AnyMatrix::Real(a) = file.matrix else { panic!("it is real") };
    let b = row_sums(&a);
    let twin = Solver::new().as_published().method(Method::Gmres);
    let mut twin = twin.preconditioner(Preconditioner::Ilut).steps(70).outer(1).prepare(&a);
    assert_solves(&a, &b, &twin.solve(&b).unwrap());

    // On a busy machine, threads that wait for each other make a step many times longer, and so multiply
    // its faults. The harsh rate therefore meets one thread.
    let alone = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for delivery in ["trap", "scrub"] {
        let mild = under(&format!("dram:1000,{delivery}"), 0, || solve(&a, &b));
        assert_solves(&a, &b, &mild.unwrap());

        let harsh = format!("dram:100000,{delivery}");
        let (mut injected, mut detected) = (0, 0);
        for seed in 0..20 {
            let factored = alone.install(|| under(&harsh, seed, || solve(&a, &b))).unwrap();
            assert_solves(&a, &b, &factored);
            // Complete factors are not checked while their answers are good.
            let iterate = || iterative().solve(&a, &b);
            let solution = alone.install(|| under(&harsh, seed, iterate)).unwrap();
            assert_solves(&a, &b, &solution);
            injected += solution.report.tally.faults_injected;
            detected += solution.report.tally.faults_detected;
        }
        assert!(injected >= 20 && 2 * detected >= injected, "{injected} {detected}");

        let ruined = (0..5).filter(|&seed| {
            let solution = alone.install(|| under(&harsh, seed, || twin.solve(&b))).unwrap();
            residual(&a, &solution.x, &b) > 1e-8
        });
        assert!(ruined.count() >= 3);
    }
}
