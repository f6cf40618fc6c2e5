//! Multigrid and supernodal factors in a solve: what they cope with, and when they are chosen.

use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use reliab_linalg::{Csr, problems};
use reliab_precond::Amg;
use reliab_solvers::{InnerMethod, Precision, Preconditioner, Report, Solver};

use crate::meshes::{graph, shuffle, square, truss};
use crate::support::{assert_solves, under};

fn solved(solver: &Solver, a: &Csr<f64>) -> Report {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let b = a.product(&Vec::from_iter((0..a.rows()).map(|_| rng.random_range(1.0..2.0))));
    let solution = solver.solve(a, &b[..]).unwrap();
    assert_solves(a, &b, &solution);
    solution.report
}

fn multigrid() -> Solver {
    Solver::new().preconditioner(Preconditioner::Amg)
}

#[test]
fn the_steps_of_multigrid_hardly_grow_with_the_mesh() {
    let steps = |side| solved(&multigrid(), &square(side, 1.0, |_, _| 1.0)).inner_iterations;
    let (small, large) = (steps(70), steps(280));
    assert!(small <= 12 && 3 * large <= 4 * small, "{small} {large}");
}

#[test]
fn multigrid_copes_with_each_kind_of_diffusion() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    // An earlier node is far more often chosen, and so becomes a hub.
    let earlier = |i: usize| (i, (rng.random::<f64>().powi(6) * i as f64) as usize, 1.0);
    let hubs = graph(6000, (1..6000).chain(1..6000).map(earlier), |i| f64::from(i == 5999));
    let tile = |[x, y]: [usize; 2]| (x / 8 * 5 + y / 8 * 3) % 7;
    let cut = |[x, y]: [usize; 2], axis| f64::from([x, y][axis] % 20 != 19);
    for (kind, a) in [
        ("jumps", square(90, 1.0, |at, _| 10_f64.powi(tile(at) as i32))),
        ("anisotropy", square(90, 1.0, |_, axis| [1.0, 1e-4][axis])),
        ("insulated", square(90, 0.0, |_, _| 0.3)),
        ("islands", square(90, 0.0, cut)),
        ("negative", square(90, -1.0, |_, _| -1.0)),
        ("convection", problems::convection_diffusion(20).unwrap()),
        ("hubs", hubs),
    ] {
        let report = solved(&multigrid(), &a);
        assert!(report.inner_iterations <= 45, "{kind}: {report:?}");
        assert_eq!(report.tally.faults_detected, 0, "{kind}");
    }
}

#[test]
fn rigid_motions_speed_up_elasticity_and_the_block_size_is_found() {
    let (a, motions) = truss(200, 12);
    let steps = |amg: Amg| solved(&multigrid().amg(amg), &a).inner_iterations;
    let (found, told) = (steps(Amg::new()), steps(Amg::new().near_null_space(&motions)));
    assert_eq!(found, steps(Amg::new().block_size(2)));
    assert!(3 * told < 2 * found && found < steps(Amg::new().block_size(1)), "{told} {found}");
}

#[test]
fn the_defaults_begin_with_what_suits_the_matrix_and_say_why() {
    let wide = square(170, 1.0, |_, _| 1.0);
    let shifted = |by: f64| wide.map(|i, j, value| if i == j { value + by } else { value });
    for (a, preconditioner, reason) in [
        (shifted(0.0), "algebraic multigrid", "elliptic"),
        (shifted(-0.1), "complete factors", "forecast"),
        (shifted(0.15), "ILU(0), relaxed", "cheapest"),
        (shifted(1.0), "Jacobi", "diagonal"),
    ] {
        let report = solved(&Solver::new(), &a.unwrap());
        let [stage] = &report.stages[..] else { panic!("{report:?}") };
        assert!(
            stage.preconditioner == preconditioner && stage.reason.contains(reason),
            "{stage:?}"
        );
        assert_eq!(stage.inner_method == InnerMethod::Cg, reason != "forecast");
    }
}

#[test]
fn a_mesh_that_is_numbered_at_random_takes_about_the_steps_of_an_orderly_one() {
    let a = problems::poisson(30).unwrap();
    let mut places = Vec::from_iter(0..a.rows());
    places.shuffle(&mut ChaCha8Rng::seed_from_u64(3));
    let entries = Vec::from_iter(a.triplets().map(|(i, j, value)| (places[i], places[j], value)));
    let shuffled = Csr::from_triplets(a.rows(), a.rows(), &entries).unwrap();
    let [orderly, random] = [&a, &shuffled].map(|a| solved(&Solver::new(), a));
    assert_eq!(random.stages[0].preconditioner, orderly.stages[0].preconditioner);
    assert!(4 * random.inner_iterations <= 5 * orderly.inner_iterations, "{orderly:?} {random:?}");
}

#[test]
fn a_zero_pivot_in_a_renumbered_copy_is_named_by_the_callers_row() {
    let mesh = problems::convection_diffusion(22).unwrap();
    let (first, size) = (mesh.rows(), mesh.rows() + 3);
    let scale = mesh.row(0).1[0].log2().round().exp2();
    // This block is regular, but has a zero pivot in any order.
    let block = [(0, 0), (0, 1), (1, 0), (1, 1), (1, 2), (2, 1), (2, 2)];
    let block = block.map(|(i, j)| (first + i, first + j, scale));
    let places = shuffle(size, 1);
    let entries = mesh.triplets().chain(block).map(|(i, j, value)| (places[i], places[j], value));
    let a = Csr::from_triplets(size, size, &Vec::from_iter(entries)).unwrap();
    let reason = &solved(&Solver::new().inner_precision(Precision::Single), &a).stages[0].reason;
    let is_named = |row: &usize| reason.ends_with(&format!("zero pivot in row {}", row + 1));
    assert!(places[first..].iter().any(is_named), "{reason}");
}

#[test]
fn a_slender_beam_is_soon_factored() {
    let report = solved(&Solver::new(), &truss(150, 6).0);
    assert_eq!(report.stages.last().unwrap().preconditioner, "complete factors");
    assert!(report.inner_iterations < 200, "{report:?}");
}

#[test]
fn faults_in_the_hierarchy_or_the_factors_cost_steps_and_ruin_plain_cg() {
    let a = square(60, 1.0, |_, _| 1.0);
    let b = a.product(&Vec::from_iter((0..3600).map(|i| f64::from(i % 7))));
    for (preconditioner, faults) in
        [(Preconditioner::Amg, "flips:5"), (Preconditioner::Cholesky, "flips:20")]
    {
        let solver = Solver::new().preconditioner(preconditioner);
        let plain = solver.clone().method(reliab_solvers::Method::Cg).outer(1).steps(40);
        assert_solves(&a, &b, &plain.solve(&a, &b[..]).unwrap());
        let mut ruined = 0;
        for seed in 0..8 {
            let solution = under(faults, seed, || solver.solve(&a, &b[..])).unwrap();
            assert_solves(&a, &b, &solution);
            assert!(solution.report.tally.faults_injected > 0);
            let twin = under(faults, seed, || plain.solve(&a, &b[..])).unwrap();
            ruined += usize::from(!twin.report.converged());
        }
        assert!(ruined > 0, "{preconditioner}");
    }
}

#[test]
fn single_precision_factors_and_cycles_are_refined_to_the_tolerance() {
    let a = square(50, 1.0, |[x, _], _| if x < 25 { 1.0 } else { 3000.0 });
    for preconditioner in [Preconditioner::Amg, Preconditioner::Cholesky] {
        let solver = Solver::new().preconditioner(preconditioner);
        let report = solved(&solver.inner_precision(Precision::Single), &a);
        assert!(report.stages.iter().all(|stage| stage.inner_precision == Precision::Single));
    }
}

#[test]
fn a_named_preconditioner_that_does_not_suit_is_an_error_with_the_reason() {
    let a = square(40, 1.0, |_, _| 1.0).map(|i, j, value| value - 0.3 * f64::from(i == j)).unwrap();
    for preconditioner in [Preconditioner::Amg, Preconditioner::Cholesky] {
        let refused = Solver::new().preconditioner(preconditioner).solve(&a, &[1.0; 1600]);
        assert!(refused.unwrap_err().to_string().contains("needs a definite matrix"));
    }
}

#[test]
fn a_network_of_short_rows_with_wide_levels_is_factored() {
    // Most nodes are leaves, and the rest are close-knit groups that form a tree.
    let (groups, members) = (150, 8);
    let inner = groups * members;
    let knit = (0..inner).flat_map(|i| (i / members * members..i).map(move |j| (i, j, 1.0)));
    let tree = (1..groups).map(|k| (k * members, (k - 1) / 4 * members + k % 4, 1.0));
    let leaves = (0..2 * inner).map(|k| (inner + k, k / 2, 1.0));
    let a = graph(3 * inner, knit.chain(tree).chain(leaves), |i| f64::from(i == 0));
    assert!(a.nonzeros() > 4 * a.rows());
    assert_eq!(solved(&Solver::new(), &a).stages[0].preconditioner, "complete factors");
}
