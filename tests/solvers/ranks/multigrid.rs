//! One multigrid hierarchy on several ranks.

use std::cell::Cell;

use reliab_core::{Complex, Reliable};
use reliab_linalg::{Apply, Csr, Error, interruptible, problems};
use reliab_precond::{Amg, RowBlockOps};
use reliab_solvers::{Method, Precision, Preconditioner, Solver, solve};

use super::launch::launch;
use super::support::*;
use crate::meshes::{renumbered, rough_rhs, shuffle, square, truss};

fn multigrid() -> Solver {
    Solver::new().preconditioner(Preconditioner::Amg)
}

#[test]
fn eight_ranks_take_little_more_than_the_steps_of_one() {
    let tile = |[x, y]: [usize; 2]| (x / 8 * 5 + y / 8 * 3) % 7;
    // The splits cut through nodes of the truss.
    let (beam, motions) = truss(301, 11);
    let numbers = shuffle(55 * 55, 1);
    for (kind, a, vectors) in [
        ("diffusion", square(150, 1.0, |_, _| 1.0), &[][..]),
        ("jumps", square(90, 1.0, |at, _| 10_f64.powi(tile(at) as i32)), &[]),
        ("anisotropy", square(90, 1.0, |_, axis| [1e-4, 1.0][axis]), &[]),
        ("insulated", square(90, 0.0, |_, _| 0.3), &[]),
        ("negative", square(60, -1.0, |_, _| -1.0), &[]),
        ("convection", problems::convection_diffusion(24).unwrap(), &[]),
        ("tiny", square(18, 1.0, |_, _| 1.0), &[]),
        ("small and shuffled", renumbered(&square(55, 1.0, |_, _| 1.0), &numbers, &numbers), &[]),
        ("blocks", truss(61, 31).0, &[]),
        ("rigid motions", beam, &motions),
    ] {
        let b = rough_rhs(&a);
        let steps = [&[1][..], &[1; 8], &[2, 0, 7, 1]].map(|split| {
            on_ranks(&a, split, |group, _, _| {
                let system = System::new(group, &a, split).with_rhs(b.clone());
                let own = vectors.iter().map(|vector| &vector[system.a.row_range()]);
                let solver = multigrid().amg(Amg::new().near_null_space(own));
                let solver = solver.inner_precision(Precision::Double);
                system.converged(&solver.solve(&system.a, &system.b).unwrap()).inner_iterations
            })[0]
        });
        assert!(steps.iter().all(|many| 2 * many <= 3 * steps[0]), "{kind}: {steps:?}");
    }
}

#[test]
fn the_cycle_is_hermitian_and_its_levels_move_to_fewer_ranks() {
    let grid = square(200, 1.0, |_, _| 1.0);
    let turn = |i: usize| Complex::cis(1e-3 * i as f64);
    let a = grid.map(|i, j, value| value * turn(i) * turn(j).conj()).unwrap();
    let levels = on_ranks(&a, &[1; 8], |group, a, _| {
        let vector = |k: usize| {
            let entry = |i: usize| Complex::new((i * k % 11) as f64, (i % k) as f64);
            Reliable::new(Vec::from_iter(a.row_range().map(entry)))
        };
        let amg = Amg::new().near_null_space([Vec::from_iter(a.row_range().map(turn))]);
        let (cycle, u, v) =
            (Reliable::new(a.share().multigrid(&amg).unwrap()), vector(3), vector(7));
        let form = |u: &Reliable<Vec<_>>, v: &Reliable<Vec<_>>| -> Complex<f64> {
            let mut image = v.zeros_like();
            cycle.precondition(v, &mut image);
            *group.space().dot(&u[..], &image[..])
        };
        let (uv, vu) = (form(&u, &v), form(&v, &u));
        assert!((uv - vu.conj()).norm() < 1e-9 * uv.norm() && form(&u, &u).re > 0.0, "{uv} {vu}");
        cycle.levels()
    });
    let holders = |level: usize| levels.iter().filter(|rows| rows.len() > level).count();
    assert!(holders(0) == 8 && (2..8).contains(&holders(1)) && holders(2) == 1, "{levels:?}");
}

#[test]
fn the_defaults_choose_it_for_the_whole_matrix() {
    launch(&[3], |group| {
        let whole = square(170, 1.0, |_, _| 1.0);
        let system = System::new(group, &whole, &[1; 3]).with_rhs(rough_rhs(&whole));
        let report = system.converged(&solve(&system.a, &system.b).unwrap());
        assert_eq!(report.stages[0].preconditioner, "algebraic multigrid");
        assert!(report.stages.len() == 1 && report.inner_iterations <= 12, "{report:?}");
    });
}

#[test]
fn tiny_and_uncoupled_matrices_have_a_hierarchy_too() {
    let diagonal = Csr::from_diagonal(&Vec::from_iter((1..5000).map(f64::from))).unwrap();
    for a in [problems::poisson(1).unwrap(), problems::poisson(3).unwrap(), diagonal] {
        for split in SPLITS {
            converged(&a, &on_ranks(&a, split, |_, a, b| multigrid().solve(&a, b).unwrap()));
        }
    }
}

#[test]
fn what_one_rank_finds_or_is_told_ends_the_set_up_on_all() {
    launch(&[3], |group| {
        let grid = square(60, 1.0, |_, _| 1.0);
        let changed = |change: fn(usize, f64) -> f64| {
            let whole = grid.map(|i, j, value| if i == j { change(i, value) } else { value });
            distribute(group, &whole.unwrap(), &[1; 3])
        };
        let lone_vector = vec![vec![1.0; 1200]; usize::from(group.rank() == 1)];
        for (a, amg, cause) in [
            (changed(|i, d| if i == 2000 { 0.0 } else { d }), Amg::new(), "row 2001 has a zero"),
            (changed(|i, d| if i >= 2400 { -d } else { d }), Amg::new(), "rows 1 and 2401 differ"),
            (changed(|i, d| if i >= 2400 { d - 0.5 } else { d }), Amg::new(), "a definite matrix"),
            (changed(|_, d| d), Amg::new().block_size(7), "does not divide the 3600 rows"),
            (changed(|_, d| d), Amg::new().near_null_space(lone_vector), "the same block size"),
        ] {
            let refused = a.share().multigrid(&amg).unwrap_err().to_string();
            assert!(refused.contains(cause), "{refused}");
        }

        // The last rank is stopped at each of its polls in turn, until it has none left.
        let a = distribute(group, &square(240, 1.0, |_, _| 1.0), &[1, 1, 8]);
        let stops = (1..).take_while(|&poll| {
            let polls = Cell::new(0);
            let mut stop = || group.rank() == 2 && polls.replace(polls.get() + 1) + 1 == poll;
            let built = interruptible(&mut stop, || a.share().multigrid(&Amg::new()));
            assert_eq!(group.space().alike(built.is_ok()), 3);
            built.is_err_and(|error| error.to_string() == Error::Interrupted.to_string())
        });
        assert!(stops.count() > 5);
    });
}

#[test]
fn two_hundred_runs_under_flips_and_corrupted_messages_end_alike_and_right() {
    launch(&[4], |group| {
        // Its second level is shared by two ranks, and its third is on one.
        let whole = square(120, 1.0, |_, _| 1.0);
        let system = System::new(group, &whole, &[1; 4]).with_rhs(rough_rhs(&whole));
        let plain = multigrid().method(Method::Cg).outer(1).steps(20);
        let single = multigrid().inner_precision(Precision::Single);
        let mut solvers = [multigrid(), single, plain].map(|solver| solver.prepare(&system.a));
        system.converged(&solvers[2].solve(&system.b).unwrap());
        let (mut ruined, mut struck) = (0, 0);
        for seed in 0..200 {
            let lone = if group.rank() == seed / 3 % 4 { "flips:12" } else { "none" };
            let faults = ["flips:3", "messages:0.02", lone][seed % 3];
            let mut run =
                |k: usize| under(group, faults, seed as u64, || solvers[k].solve(&system.b));
            let report = system.converged(&run(seed % 2).unwrap());
            struck += usize::from(report.tally.faults_injected > 0);
            if seed < 20 {
                ruined += usize::from(system.residual(&run(2).unwrap()) > 1e-8);
            }
        }
        assert!(struck == 200 && ruined > 5, "{struck} {ruined}");
    });
}
