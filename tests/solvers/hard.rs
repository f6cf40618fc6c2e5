//! Kinds of system on which a small residual misleads, or a failure needs a name.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use reliab_core::Complex;
use reliab_linalg::distributed::Group;
use reliab_linalg::{Csr, problems};
use reliab_solvers::{Cause, Error, Goal, Method, Solution, Solver, Status, solve};

use crate::ranks::support::distribute;
use crate::support::{assert_solves, iterative, residual};

pub type Entries = Vec<(usize, usize, f64)>;

pub fn matrix(size: usize, entries: &Entries) -> Csr<f64> {
    Csr::from_triplets(size, size, entries).unwrap()
}

pub fn link(entries: &mut Entries, i: usize, j: usize, weight: f64) {
    entries.extend([(i, i, weight), (j, j, weight), (i, j, -weight), (j, i, -weight)]);
}

/// Diffusion on a square with insulated walls, whose lines of nodes have these conductivities.
pub fn insulated(side: usize, conductivity: impl Fn(usize) -> f64) -> Entries {
    let mut entries = Vec::new();
    for (line, k) in (0..side * side).map(|k| (k / side, k)) {
        if k % side > 0 {
            link(&mut entries, k, k - 1, conductivity(line));
        }
        if line > 0 {
            link(&mut entries, k, k - side, conductivity(line).min(conductivity(line - 1)));
        }
    }
    entries
}

fn walls(side: usize) -> impl Iterator<Item = usize> {
    (0..side).chain(side * side - side..side * side)
}

/// The same, with the first and the last line tied to the outside by `weight`.
pub fn held(side: usize, weight: f64, conductivity: impl Fn(usize) -> f64) -> Csr<f64> {
    let mut entries = insulated(side, conductivity);
    entries.extend(walls(side).map(|k| (k, k, weight)));
    matrix(side * side, &entries)
}

pub fn integers(size: usize) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(size as u64);
    (0..size).map(|_| f64::from(rng.random_range(4..10))).collect()
}

pub fn times(a: &Csr<f64>, x: &[f64]) -> Vec<f64> {
    (0..a.rows()).map(|i| a.row_entries(i).map(|(j, value)| value * x[j]).sum()).collect()
}

pub fn error(x: &[f64], right: &[f64]) -> f64 {
    x.iter().zip(right).map(|(x, right)| ((x - right) / right).abs()).fold(0.0, f64::max)
}

/// Either kind of factors finds `right`, where an iteration that stops at the tolerance is far off.
#[track_caller]
fn assert_misleading(a: &Csr<f64>, b: &[f64], right: &[f64]) {
    let factored = Solver::new().expected_solves(usize::MAX).solve(a, b).unwrap();
    assert!(factored.report.converged() && error(&factored.x, right) < 1e-5);
    let solution = iterative().solve(a, b).unwrap();
    assert_solves(a, b, &solution);
    let report = &solution.report;
    assert!(error(&solution.x, right) < 1e-5, "{:e} {report:?}", error(&solution.x, right));
    assert!(report.backward_error.unwrap() < 1e-6 && report.warnings.is_empty(), "{report:?}");
    assert_eq!((report.tally.faults_detected, report.cause), (0, None));

    assert!(report.error_estimate.unwrap() <= 1e-4 && report.accuracy == Some(1e-4), "{report:?}");

    let plain = iterative().solve(a, Goal::new(b).accuracy(f64::INFINITY)).unwrap();
    assert!(plain.report.converged() && error(&plain.x, right) > 1e-4);
    assert_eq!((plain.report.accuracy, plain.report.error_estimate), (None, None));
    let baseline = Solver::new().method(Method::Gmres).solve(a, b).unwrap();
    assert!(!baseline.report.converged() || error(&baseline.x, right) < 1e-3);
    // Nor is that x taken for right as a first guess.
    assert!(error(&solve(a, Goal::new(b).guess(&plain.x)).unwrap().x, right) < 1e-4);
    let judge = |x: &[f64]| Solver::new().outer(0).solve(a, Goal::new(b).guess(x)).unwrap();
    let (good, bad) = (judge(&solution.x), judge(&plain.x));
    assert!(good.report.converged() && good.x == solution.x, "{:?}", good.report);
    assert!(!bad.report.converged() && bad.x == plain.x, "{:?}", bad.report);
}

#[track_caller]
fn assert_fails(solution: &Solution<f64>, cause: Cause, words: &str, bound: f64) {
    let report = &solution.report;
    assert_eq!((report.cause, report.tally.faults_detected), (Some(cause), 0), "{report:?}");
    assert!(
        !report.converged() && report.explanation.as_ref().unwrap().contains(words),
        "{report:?}"
    );
    assert!(solution.x.iter().all(|x| x.abs() <= bound), "{report:?}");
}

#[test]
fn walls_held_by_a_penalty() {
    for weight in [1e14, 1e30, 1e150] {
        let (a, right) = (held(24, weight, |_| 1.0), integers(576));
        assert_misleading(&a, &times(&a, &right), &right);
    }
}

#[test]
fn unit_rows_beside_tiny_ones() {
    let inside = |entry: &(usize, usize, f64)| (24..552).contains(&entry.0);
    let mut entries: Entries = insulated(24, |_| 1e-13).into_iter().filter(inside).collect();
    entries.extend(walls(24).map(|k| (k, k, 1.0)));
    let (a, right) = (matrix(576, &entries), integers(576));
    assert_misleading(&a, &times(&a, &right), &right);
}

#[test]
fn fields_in_different_units() {
    let k = held(16, 1.0, |_| 1.0);
    let mut entries: Entries =
        k.triplets().map(|(i, j, value)| (256 + i, 256 + j, value)).collect();
    entries.extend(k.triplets().map(|(i, j, value)| (i, j, 1e12 * value)));
    entries.extend((0..256).flat_map(|i| [(i, i, 8e12), (256 + i, i, -1.0 / 64.0)]));
    let (a, right) = (matrix(512, &entries), integers(512));
    assert_misleading(&a, &times(&a, &right), &right);
}

#[test]
fn nodes_held_by_tiny_conductances() {
    let a = held(24, 1.0, |line| if (4..20).contains(&line) { 2_f64.powi(-40) } else { 1.0 });
    let right = integers(576);
    assert_misleading(&a, &times(&a, &right), &right);
}

/// Each line of nodes has one value, which the resistances before it give.
#[test]
fn layers_of_very_different_conductivity() {
    for contrast in [-26, -30, -40].map(|exponent| 2_f64.powi(exponent)) {
        let conductivity = |line: usize| if line / 4 % 2 == 1 { contrast } else { 1.0 };
        let resistance = |line: usize| 1.0 / conductivity(line).min(conductivity(line - 1));
        let before = |line: usize| 1.0 + (1..=line).map(resistance).sum::<f64>();
        let right = Vec::from_iter((0..784).map(|k| 2.0 - before(k / 28) / (before(27) + 1.0)));
        let b = Vec::from_iter((0..784).map(|k| {
            [(0, 2.0), (27, 1.0)]
                .map(|(line, value)| if k / 28 == line { value } else { 0.0 })
                .iter()
                .sum::<f64>()
        }));
        assert_misleading(&held(28, 1.0, conductivity), &b, &right);
    }
}

#[test]
fn layers_whose_wrong_levels_leave_no_residual_to_speak_of() {
    for exponent in 17..27 {
        let conductivity = |line: usize| 0.5_f64.powi(if line / 8 % 2 == 1 { exponent } else { 0 });
        let resistance = |line: usize| 1.0 / conductivity(line).min(conductivity(line - 1));
        let before = |line: usize| 1.0 + (1..=line).map(resistance).sum::<f64>();
        let right = Vec::from_iter((0..3136).map(|k| 2.0 - before(k / 56) / (before(55) + 1.0)));
        let load = |k: usize| 2.0 * f64::from(k < 56) + f64::from(k >= 3080);
        let x =
            solve(&held(56, 1.0, conductivity), &Vec::from_iter((0..3136).map(load))).unwrap().x;
        assert!(error(&x, &right) < 1e-3, "{exponent}: {}", error(&x, &right));
    }
}

#[test]
fn a_well_scaled_system_takes_no_extra_step() {
    let a = problems::convection_diffusion(10).unwrap();
    let report = solve(&a, &times(&a, &integers(1000))).unwrap().report;
    let met = report.residual_history.iter().filter(|&&residual| residual <= 1e-8).count();
    assert!(report.converged() && met == 1 && report.stages.len() == 1, "{report:?}");
}

#[test]
fn ranks_go_on_and_name_causes_alike() {
    let (penalty, floating) = (held(16, 1e30, |_| 1.0), matrix(256, &insulated(16, |_| 1.0)));
    let right = integers(256);
    Group::on_threads(3, |group| {
        let a = distribute(&group, &penalty, &[1, 2, 1]);
        let (rows, solver) = (a.row_range(), Solver::new().estimate_error(true));
        let solution = solver.solve(&a, &times(&penalty, &right)[rows.clone()]).unwrap();
        assert!(error(&solution.x, &right[rows.clone()]) < 1e-5, "{:?}", solution.report);
        assert!(solution.report.error_estimate.unwrap() < 1e-5);

        let solution = solve(&distribute(&group, &floating, &[1, 2, 1]), &right[rows]).unwrap();
        assert_fails(&solution, Cause::Inconsistent, "outside the range", 1e4);
    });
}

/// `curlᵀ curl` on the edges of a cube, which sends every gradient to zero.
fn curl_curl(side: usize) -> Csr<f64> {
    let (nodes, stride) = (side.pow(3), [1, side, side * side]);
    let has = |node: usize, axis: usize| node / stride[axis] % side + 1 < side;
    let edges: Vec<_> = (0..3 * nodes).filter(|edge| has(edge % nodes, edge / nodes)).collect();
    let edge = |node: usize, axis: usize| edges.binary_search(&(axis * nodes + node)).unwrap();
    let mut entries = Vec::new();
    for (node, (p, q)) in
        (0..nodes).flat_map(|node| [(0, 1), (0, 2), (1, 2)].map(|face| (node, face)))
    {
        if has(node, p) && has(node, q) {
            let (far_q, far_p) = (edge(node + stride[p], q), edge(node + stride[q], p));
            let around = [(edge(node, p), 1.0), (far_q, 1.0), (far_p, -1.0), (edge(node, q), -1.0)];
            entries.extend(around.iter().flat_map(|&(i, s)| around.map(|(j, t)| (i, j, s * t))));
        }
    }
    matrix(edges.len(), &entries)
}

#[test]
fn a_singular_and_consistent_system_needs_no_complete_factors() {
    for a in [curl_curl(14), matrix(900, &insulated(30, |_| 1.0))] {
        let b = times(&a, &integers(a.rows()));
        let factored = Solver::new().expected_solves(usize::MAX).solve(&a, &b).unwrap();
        assert_solves(&a, &b, &factored);
        assert!(factored.x.iter().all(|x| x.abs() < 1e3));
        let solution = iterative().solve(&a, &b).unwrap();
        assert_solves(&a, &b, &solution);
        let report = &solution.report;
        assert!(
            report.stages.iter().all(|stage| stage.preconditioner.contains("(0)")),
            "{report:?}"
        );
        assert!(report.tally.faults_detected == 0 && solution.x.iter().all(|x| x.abs() < 1e3));
    }
}

#[test]
fn an_inconsistent_system_is_named_and_x_stays_bounded() {
    let floating = insulated(20, |_| 1.0);
    let mut beside_a_held_part = floating.clone();
    beside_a_held_part
        .extend(held(10, 1.0, |_| 1.0).triplets().map(|(i, j, v)| (400 + i, 400 + j, v)));
    let uneven = |&(i, j, value): &(usize, usize, f64)| (i, j, value * (1 + i % 3) as f64);
    let systems = [
        matrix(400, &floating),
        matrix(500, &beside_a_held_part),
        matrix(400, &floating.iter().map(uneven).collect()),
        curl_curl(5),
    ];
    for a in &systems {
        for imbalance in [1e-2, 1e-5] {
            let b = Vec::from_iter(times(a, &integers(a.rows())).iter().map(|b| b + imbalance));
            let solution = solve(a, &b).unwrap();
            assert_fails(&solution, Cause::Inconsistent, "outside the range", 1e6);
            assert!(residual(a, &solution.x, &b) < 30.0 * imbalance, "{:?}", solution.report);
        }
    }
}

#[test]
fn floating_parts_beside_a_held_one_end_at_the_least_residual() {
    for (side, parts) in [(12, 1), (20, 1), (25, 1), (8, 3), (12, 2), (12, 5)] {
        let (rows, mut entries) = (side * side, Vec::from_iter(held(10, 1.0, |_| 1.0).triplets()));
        for (part, first) in (0..parts).map(|part| (part, 100 + part * rows)) {
            let floating = insulated(side, |_| (1 + part) as f64);
            entries.extend(floating.iter().map(|&(i, j, v)| (first + i, first + j, v)));
        }
        let a = matrix(100 + parts * rows, &entries);
        for imbalance in [1e-2, 1e-5] {
            let b = Vec::from_iter(times(&a, &integers(a.rows())).iter().map(|b| b + imbalance));
            // Only the imbalance of the floating rows is out of reach.
            let norm = b.iter().map(|b| b * b).sum::<f64>().sqrt();
            let least = imbalance * ((parts * rows) as f64).sqrt() / norm;
            let solution = solve(&a, &b).unwrap();
            assert_fails(&solution, Cause::Inconsistent, "outside the range", 1e4);
            assert!(residual(&a, &solution.x, &b) < 1.1 * least, "{:?}", solution.report);

            Group::on_threads(3, |group| {
                let shared = distribute(&group, &a, &[1, 2, 1]);
                let solution = solve(&shared, &b[shared.row_range()]).unwrap();
                assert!(!solution.report.converged() && solution.x.iter().all(|x| x.abs() < 1e6));
            });
        }
    }
}

#[test]
fn an_empty_row_is_named_if_it_has_a_load() {
    let skip = |i: usize| i + usize::from(i >= 37);
    let entries =
        held(10, 1.0, |_| 1.0).triplets().map(|(i, j, v)| (skip(i), skip(j), v)).collect();
    let a = matrix(101, &entries);
    let mut b = times(&a, &integers(101));
    assert_solves(&a, &b, &solve(&a, &b).unwrap());
    b[37] = 1.0;
    let solution = solve(&a, &b).unwrap();
    assert_fails(&solution, Cause::Inconsistent, "row 38 is empty", 10.0);
    b[37] = 0.0;
    assert!(residual(&a, &solution.x, &b) < 1e-7);
}

#[test]
fn a_known_null_space_is_kept_out_of_x() {
    let mut entries = insulated(10, |_| 1.0);
    entries.extend(insulated(10, |_| 2.0).iter().map(|&(i, j, v)| (100 + i, 100 + j, v)));
    let (a, all) = (matrix(200, &entries), vec![1.0; 200]);
    let first = Vec::from_iter((0..200).map(|k| f64::from(k < 100)));
    let null_space = [&all[..], &first[..]];
    let mut b = times(&a, &integers(200));
    let solution = solve(&a, Goal::new(&b).null_space(&null_space)).unwrap();
    assert_solves(&a, &b, &solution);
    assert!(solution.x.chunks(100).all(|part| part.iter().sum::<f64>().abs() < 1e-9));

    (b[0], b[199]) = (b[0] + 1.0, b[199] - 1.0);
    let solution = solve(&a, Goal::new(&b).null_space(&null_space)).unwrap();
    assert_fails(&solution, Cause::Inconsistent, "outside the range", 100.0);
    let norm = b.iter().map(|b| b * b).sum::<f64>().sqrt();
    assert!((residual(&a, &solution.x, &b) * norm - 0.02_f64.sqrt()).abs() < 1e-6);

    let wrong = solve(&a, Goal::new(&b).null_space(&[&integers(200)])).unwrap_err();
    assert!(matches!(wrong, Error::Parameter(cause) if cause.contains("null vector 1")));
}

#[test]
fn a_tolerance_below_rounding_ends_at_once_with_one_that_can_be_met() {
    let (a, b) = (held(40, 1.0, |_| 1.0), integers(1600));
    let solution = solve(&a, Goal::new(&b).rtol(1e-16)).unwrap();
    assert_fails(&solution, Cause::Rounding, "ask for a tolerance of", 1e4);
    assert_eq!(solution.report.stages.len(), 1);
    let words = solution.report.explanation.unwrap();
    let within_reach: f64 = words.split(' ').find_map(|word| word.parse().ok()).unwrap();
    assert!(within_reach < 1e-11);
    assert!(solve(&a, Goal::new(&b).rtol(within_reach)).unwrap().report.converged());
}

#[test]
fn a_dense_row_and_column_cost_the_same_wherever_they_stand() {
    let steps = [0, 1600].map(|place| {
        let skip = |i: usize| i + usize::from(i >= place);
        let mut entries: Entries =
            insulated(40, |_| 1.0).iter().map(|&(i, j, v)| (skip(i), skip(j), v)).collect();
        entries.extend((0..1600).flat_map(|i| [(place, skip(i), 1.0), (skip(i), place, 1.0)]));
        let a = matrix(1601, &entries);
        let b = times(&a, &integers(1601));
        assert_solves(&a, &b, &solve(&a, &b).unwrap());
        let solution = iterative().solve(&a, &b).unwrap();
        assert_solves(&a, &b, &solution);
        assert_eq!(solution.report.stages[0].preconditioner, "ILU(0)");
        solution.report.inner_iterations
    });
    assert!(steps[0] <= 2 * steps[1], "{steps:?}");
}

#[test]
fn cg_takes_either_sign_but_not_both() {
    let (a, right) = (held(12, 1.0, |_| 1.0), integers(144));
    let shifted = |shift| a.map(|i, j, value| if i == j { shift - value } else { -value }).unwrap();
    for method in [Method::FtCg, Method::SsCg, Method::Cg] {
        let (negative, solver) = (shifted(0.0), Solver::new().method(method));
        let b = times(&negative, &right);
        assert_solves(&negative, &b, &solver.solve(&negative, &b).unwrap());
        assert_eq!(solver.solve(&shifted(2.0), &b).unwrap().report.status, Status::Indefinite);
    }
}

#[test]
fn subnormal_entries_are_no_fault() {
    let a = held(20, 1.0, |_| 1.0).map(|_, _, value| value * 2_f64.powi(-1000) / 2_f64.powi(30));
    let (a, right) = (a.unwrap(), integers(400));
    let solution = solve(&a, &times(&a, &right)).unwrap();
    assert!(solution.report.converged() && error(&solution.x, &right) < 1e-5);
    assert_eq!(solution.report.tally.faults_detected, 0);
}

#[test]
fn a_breakdown_is_no_fault() {
    let a = held(12, 1.0, |_| 1.0).map(|i, j, value| if i == j { value - 2.0 } else { value });
    let report =
        Solver::new().method(Method::FtCg).solve(&a.unwrap(), &integers(144)).unwrap().report;
    assert!(report.breakdowns > 0 && report.tally.faults_detected == 0, "{report:?}");
}

#[test]
fn the_error_is_estimated_and_x_is_left_as_it_is() {
    for (weight, rtol) in [(1.0, 1e-4), (1e-3, 1e-8), (2_f64.powi(40), 1e-6)] {
        let (a, right) = (held(20, weight, |_| 1.0), integers(400));
        let b = times(&a, &right);
        let with = |solver: Solver| solver.solve(&a, Goal::new(&b).rtol(rtol)).unwrap();
        let (plain, solution) = (with(Solver::new()), with(Solver::new().estimate_error(true)));
        assert_eq!(plain.x, solution.x);
        let error =
            solution.x.iter().zip(&right).map(|(x, y)| (x - y).abs()).fold(0.0, f64::max) / 9.0;
        let estimate = solution.report.error_estimate.unwrap();
        assert!(plain.report.error_estimate.unwrap() >= error);
        assert!((estimate - error).abs() <= 0.1 * error + 1e-13, "{estimate:e} {error:e}");
    }
}

#[test]
fn complex_and_single_precision_rows_are_satisfied_too() {
    let (real, right) = (held(16, 1e20, |_| 1.0), integers(256));
    let b = times(&real, &right);
    let turn = Complex::new(0.6, 0.8);
    let complex = real.map(|_, _, value| turn * value).unwrap();
    let x = solve(&complex, &Vec::from_iter(b.iter().map(|b| turn * b))).unwrap().x;
    assert!(x.iter().zip(&right).all(|(x, right)| (x - right).norm() < 1e-5));

    let (single, b) = (real.map(|_, _, value| value as f32).unwrap(), b.iter().map(|&b| b as f32));
    let x = solve(&single, Goal::new(&Vec::from_iter(b)).rtol(1e-6)).unwrap().x;
    assert!(x.iter().zip(&right).all(|(&x, right)| (f64::from(x) - right).abs() < 1e-2));
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(12), failure_persistence: None, ..Config::default() })]

    #[test]
    fn x_does_not_depend_on_the_units(
        seed: u64,
        side in 2..9_usize,
        row_digits in prop::sample::select(vec![0.0, 4.0, 12.0]),
        column_digits in prop::sample::select(vec![0.0, 4.0, 12.0]),
        run in prop::sample::select(vec![1, 7, 40]),
        convection: bool,
    ) {
        let a = if convection { problems::convection_diffusion(side).unwrap() } else { held(2 * side, 1.0, |_| 1.0) };
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let [rows, columns] = [row_digits, column_digits].map(|digits: f64| {
            let scales = Vec::from_iter((0..a.rows()).map(|_| 10_f64.powf(digits * rng.random_range(-1.0..1.0))));
            Vec::from_iter((0..a.rows()).map(|i| scales[i / run]))
        });
        let a = a.map(|i, j, value| rows[i] * value * columns[j]).unwrap();
        let right = Vec::from_iter(integers(a.rows()).iter().zip(&columns).map(|(x, scale)| x / scale));
        let b = times(&a, &right);
        let solution = solve(&a, &b).unwrap();
        assert_solves(&a, &b, &solution);
        prop_assert!(error(&solution.x, &right) < 1e-4, "{:e} {:?}", error(&solution.x, &right), solution.report);
        prop_assert_eq!(solution.report.tally.faults_detected, 0);
    }
}
