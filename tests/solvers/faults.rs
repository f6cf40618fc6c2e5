//! Solves through faults, beside twins that have no protection.

use reliab_core::{Complex, Refreshable};
use reliab_linalg::problems::convection_diffusion;
use reliab_precond::{Identity, Ilu0};
use reliab_solvers::inner::InnerBicgstab;
use reliab_solvers::{FtGmres, Gmres, Goal, Method, Precision, Solver};

use crate::support::*;

#[test]
fn flips_that_ruin_gmres_cost_ft_gmres_little() {
    let a = convection_diffusion(16).unwrap();
    let (b, solver) = (row_sums(&a), unpreconditioned().steps(25));
    let clean = solver.solve(&a, &b).unwrap().report.inner_iterations;
    let (mut steps, mut ruined) = (Vec::new(), 0);
    for seed in 0..100 {
        let solution = under("flips:1", seed, || solver.solve(&a, &b)).unwrap();
        assert_solves(&a, &b, &solution);
        assert!(solution.report.tally.faults_injected > 50);
        steps.push(solution.report.inner_iterations);
        if seed < 10 {
            let twin =
                Solver::new().as_published().method(Method::Gmres).steps(3 * clean / 2).outer(1);
            ruined += usize::from(
                residual(&a, &under("flips:1", seed, || twin.solve(&a, &b)).unwrap().x, &b) > 1e-6,
            );
        }
    }
    steps.sort();
    assert!(
        2 * steps[50] <= 3 * clean && ruined >= 8,
        "median {} against {clean}; {ruined} ruined",
        steps[50]
    );
}

#[test]
fn the_matrix_and_the_preconditioner_are_exposed_and_come_back_pristine() {
    let pristine = convection_diffusion(10).unwrap();
    let b = row_sums(&pristine);
    let (mut a, mut m) = (
        Refreshable::new(pristine.clone()),
        Refreshable::new(Ilu0::new().factor(&pristine).unwrap()),
    );
    let before = FtGmres::new().solve(&mut a, &mut m, &b).unwrap();
    let struck = under("flips:20", 1, || {
        FtGmres::new().steps(10).inner(InnerBicgstab).solve(&mut a, &mut m, &b)
    })
    .unwrap();
    assert_solves(&pristine, &b, &struck);
    assert!(
        struck.report.tally.faults_injected > 100
            && struck.report.outer_iterations > before.report.outer_iterations
    );
    assert_eq!(**a.get(), pristine);
    assert_eq!(FtGmres::new().solve(&mut a, &mut m, &b).unwrap().x, before.x);
}

#[test]
fn faults_on_whole_inner_solves_are_survived() {
    let a = convection_diffusion(8).unwrap();
    let b = row_sums(&a);
    let solution = under("solves:1", 0, || unpreconditioned().outer(30).solve(&a, &b)).unwrap();
    assert_solves(&a, &b, &solution);
    assert!(solution.report.tally.faults_injected > 1);
    let twin = under("solves:1", 0, || {
        unpreconditioned().method(Method::Gmres).as_published().outer(30).solve(&a, &b)
    })
    .unwrap();
    assert!(residual(&a, &twin.x, &b) > 1e-4);
}

#[test]
fn every_scalar_and_precision_converges_through_flips() {
    let real = convection_diffusion(9).unwrap();
    let complex =
        real.map(|i, j, value| Complex::new(value, if i == j { 1.5 } else { 0.1 })).unwrap();
    for precision in [Precision::Single, Precision::Double] {
        for solver in
            [Solver::new(), unpreconditioned()].map(|solver| solver.inner_precision(precision))
        {
            let solution =
                under("flips:1", 3, || solver.solve(&complex, &row_sums(&complex))).unwrap();
            assert_solves(&complex, &row_sums(&complex), &solution);
            assert!(solution.report.tally.faults_injected > 0);
        }
    }
    let single = real.map(|_, _, value| value as f32).unwrap();
    let solution = under("flips:1", 3, || {
        unpreconditioned().solve(&single, Goal::new(&row_sums(&single)).rtol(1e-5))
    })
    .unwrap();
    assert!(
        solution.report.converged() && residual(&single, &solution.x, &row_sums(&single)) <= 1e-5
    );
}

#[test]
fn one_seed_gives_the_same_bits_at_any_thread_count() {
    let a = convection_diffusion(28).unwrap();
    let b = row_sums(&a);
    for solver in [unpreconditioned(), Solver::new().blocks(2)] {
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| under("flips:0.5", 7, || solver.solve(&a, &b))).unwrap()
        };
        let [one, two, four] = [1, 2, 4].map(on);
        assert_solves(&a, &b, &one);
        assert!(one.report.tally.faults_injected > 0 && one.x == two.x && one.x == four.x);
    }
}

#[test]
fn a_reliable_solve_is_never_struck() {
    let a = convection_diffusion(6).unwrap();
    let solve = || Gmres::new().solve(&a, &Identity::new(a.rows()), &row_sums(&a)).unwrap();
    let stormy = under("flips:100", 0, solve);
    assert_eq!((stormy.report.tally.faults_injected, stormy.report.tally.unreliable_flops), (0, 0));
    assert_eq!(stormy.x, solve().x);
}

#[test]
fn nine_tenths_of_the_flops_are_unreliable() {
    let a = reliab_linalg::problems::diagonal();
    let report = unpreconditioned().steps(50).outer(10).solve(&a, &row_sums(&a)).unwrap().report;
    assert!(report.tally.unreliable_flop_share() >= 0.9, "{:?}", report.tally);
}
