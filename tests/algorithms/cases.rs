//! Small systems with known answers, for every linear method.

use std::ops::ControlFlow;

use reliab_core::{Complex, Refreshable};
use reliab_linalg::{Csr, Scalar, problems};
use reliab_precond::{Ic0, Identity};
use reliab_solvers::inner::{BlackBox, InnerCg};
use reliab_solvers::{
    Bicgstab, Cg, Error, FtCg, FtGmres, Goal, InnerMethod, Method, Precision, Refinement, Solution,
    Solver, SsCg, Status,
};

use crate::support::{a0, assert_near, assert_solves, cyclic_shift, dense, residual, row_sums};
use crate::{CG_FAMILY, GENERAL, solvers};

const B: [f64; 2] = [6.0, 7.0];

/// The solution for `B` is [1, 2].
fn spd() -> Csr<f64> {
    dense([[4.0, 1.0], [1.0, 3.0]])
}

/// Every method by name, and the two reliable forms.
fn all<T: Scalar>(a: &Csr<T>, b: &[T], rtol: f64) -> Vec<Solution<T>> {
    let (goal, m) = (|| Goal::new(b).rtol(rtol), Identity::new(a.rows()));
    let named = solvers(&CG_FAMILY).chain(solvers(&GENERAL));
    let reliable = [Cg::new().solve(a, &m, goal()), Bicgstab::new().solve(a, &m, goal())];
    let results = named.map(|solver| solver.solve(a, goal())).chain(reliable);
    results.map(Result::unwrap).collect()
}

#[test]
fn trivial_systems_take_no_iteration() {
    let empty = Csr::<f64>::from_diagonal(&[]).unwrap();
    let mut cases = vec![(all(&a0(), &[0.0; 2], 1e-8), vec![0.0; 2])];
    cases.push((all(&empty, &[], 1e-8), vec![]));
    let exact = |s: Solver| s.solve(&spd(), Goal::new(&B).guess(&[1.0, 2.0])).unwrap();
    let named = solvers(&CG_FAMILY).chain(solvers(&GENERAL));
    cases.push((named.map(exact).collect(), vec![1.0, 2.0]));
    let (mut a, mut m) = (Refreshable::new(empty), Refreshable::new(Identity::new(0)));
    let direct = [
        FtCg::new().solve(&mut a, &mut m, &[]),
        SsCg::new().solve(&mut a, &mut m, &[]),
        Refinement::new().solve(&mut a, &mut m, &[]),
    ];
    cases.push((direct.map(Result::unwrap).into(), vec![]));
    for (solutions, expected) in cases {
        for Solution { x, report, .. } in solutions {
            assert!(report.converged() && report.outer_iterations == 0 && x[..] == expected);
        }
    }
}

#[test]
fn a_lucky_breakdown_ends_the_solve() {
    let a = Csr::from_diagonal(&[2.0; 3]).unwrap();
    for solution in all(&a, &[2.0, 4.0, 6.0], 1e-8) {
        assert_near(&solution.x, &[1.0, 2.0, 3.0]);
        assert_eq!(solution.report.outer_iterations, 1);
    }
}

#[test]
fn extreme_scales_change_nothing() {
    for scale in [1e170, 1e-170] {
        for solution in all(&spd(), &B.map(|b| b * scale), 1e-8) {
            assert_near(&solution.x, &[scale, 2.0 * scale]);
        }
        let a = spd().map(|_, _, value| value * scale).unwrap();
        for (k, solution) in all(&a, &B, 1e-8).iter().enumerate() {
            assert!(solution.report.converged(), "{k} {:?}", solution.report);
            assert_near(&solution.x, &[1.0 / scale, 2.0 / scale]);
        }
    }
}

#[test]
fn a_singular_system_ends_at_its_least_residual() {
    let (a, b) = (dense([[1.0, 0.0], [0.0, 0.0]]), [1.0, 1.0]);
    for (k, Solution { x, report, .. }) in all(&a, &b, 1e-8).into_iter().enumerate() {
        let norm = residual(&a, &x, &b) * 2_f64.sqrt();
        assert!((norm - 1.0).abs() < 1e-6, "{k}: {x:?} {}", report.status);
        let wrong = [Status::Converged, Status::Indefinite, Status::IterationLimit];
        assert!(!wrong.contains(&report.status), "{k}: {}", report.status);
    }
    for solution in all(&dense([[0.0]]), &[1.0], 1e-8) {
        assert!(!solution.report.converged() && solution.x[..] == [0.0]);
    }
}

#[test]
fn the_status_agrees_with_the_residual_where_rounding_decides() {
    let (a, b) = (dense([[1.0, 1.0], [1.0, 1.0 + 1e-12]]), [0.1, 0.7]);
    for Solution { report, .. } in all(&a, &b, 1e-10) {
        assert_eq!(report.converged(), report.relative_residual <= 1e-10);
        assert!(report.relative_residual < 1e-2, "{report:?}");
    }
    let a = problems::poisson(5).unwrap();
    let b = Vec::from_iter((0..a.rows()).map(|i| (i as f64).sin()));
    for Solution { x, report, .. } in all(&a, &b, 1e-30) {
        assert!(
            !report.converged() && report.outer_iterations < 500 && residual(&a, &x, &b) < 1e-14
        );
    }
}

#[test]
fn a_preconditioned_residual_decides_nothing() {
    let a = Csr::from_diagonal(&[1.0; 2]).unwrap();
    let (m, b) = (Csr::from_diagonal(&[1.0, 1e-12]).unwrap(), [1.0; 2]);
    let (mut exposed_a, mut exposed_m) = (Refreshable::new(a.clone()), Refreshable::new(m.clone()));
    for solution in [
        Cg::new().solve(&a, &m, &b),
        Bicgstab::new().solve(&a, &m, &b),
        FtCg::new().solve(&mut exposed_a, &mut exposed_m, &b),
        SsCg::new().solve(&mut exposed_a, &mut exposed_m, &b),
        Refinement::new().solve(&mut exposed_a, &mut exposed_m, &b),
    ] {
        assert_near(&solution.unwrap().x, &b);
    }
}

fn solves_a_hermitian_system<T: Scalar>(rtol: f64) {
    let twist = |i: usize, j: usize, value: f64| {
        T::narrow(Complex::from_polar(value, 0.3 * (i as f64 - j as f64).clamp(-1.0, 1.0)))
    };
    let a = problems::poisson(5).unwrap().map(twist).unwrap();
    let b = row_sums(&a);
    for Solution { x, report, .. } in all(&a, &b, rtol) {
        assert!(report.converged() && residual(&a, &x, &b) <= 1.1 * rtol);
    }
}

#[test]
fn all_four_scalars_work() {
    solves_a_hermitian_system::<f32>(1e-5);
    solves_a_hermitian_system::<f64>(1e-12);
    solves_a_hermitian_system::<Complex<f32>>(1e-5);
    solves_a_hermitian_system::<Complex<f64>>(1e-12);
}

#[test]
fn the_general_methods_need_no_symmetry() {
    let c = Complex::new;
    let a = dense([[c(0.0, 1.0), c(1.0, 0.0)], [c(0.0, 0.0), c(2.0, 1.0)]]);
    for solver in solvers(&GENERAL) {
        assert_near(&solver.solve(&a0(), &[6.0, 8.0]).unwrap().x, &[1.0, 2.0]);
        let solution = solver.solve(&a, &[c(0.0, 2.0), c(-1.0, 2.0)]).unwrap();
        assert_near(&solution.x, &[c(1.0, 0.0), c(0.0, 1.0)]);
        let swap = solver.solve(&cyclic_shift(2), &[1.0, 2.0]).unwrap();
        assert_near(&swap.x, &[2.0, 1.0]);
    }
    let (a, m, b) = (cyclic_shift(4), Identity::new(4), [1.0, 0.0, 0.0, 0.0]);
    let report = Bicgstab::new().solve(&a, &m, &b).unwrap().report;
    assert_eq!((report.status, report.relative_residual), (Status::Breakdown, 1.0));
}

#[test]
fn a_useless_inner_solver_costs_only_time() {
    for value in [0.0, f64::NAN, 1e300] {
        let guest = move |_: &Csr<f64>, _: &Identity, _: &[f64], z: &mut [f64]| z.fill(value);
        let inner = BlackBox::new("a test", guest);
        let (mut a, mut m) = (Refreshable::new(spd()), Refreshable::new(Identity::new(2)));
        for solution in [
            FtCg::new().inner(inner).solve(&mut a, &mut m, &B),
            Refinement::new().inner(inner).solve(&mut a, &mut m, &B),
        ] {
            assert_solves(&spd(), &B, &solution.unwrap());
        }
    }
}

#[test]
fn inner_cg_serves_ft_gmres_too() {
    let a = problems::poisson(6).unwrap();
    let (b, m) = (row_sums(&a), Ic0::new().factor(&a).unwrap());
    let (mut exposed, mut m) = (Refreshable::new(a.clone()), Refreshable::new(m));
    let solver = FtGmres::new().steps(4).inner(InnerCg);
    assert_solves(&a, &b, &solver.solve(&mut exposed, &mut m, &b).unwrap());
}

#[test]
fn limits_and_observers_stop_a_solve_with_a_true_report() {
    let a = problems::poisson(12).unwrap();
    let b = row_sums(&a);
    for solver in solvers(&CG_FAMILY).chain(solvers(&GENERAL)) {
        let solver = solver.steps(2);
        let limited = solver.clone().outer(2).solve(&a, &b).unwrap();
        let goal = Goal::new(&b).observer(|progress| match progress.outer_iterations {
            2 => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        });
        let stopped = solver.solve(&a, goal).unwrap();
        assert_eq!(limited.x, stopped.x);
        for (solution, status) in [(limited, Status::IterationLimit), (stopped, Status::Stopped)] {
            let Solution { x, report, .. } = solution;
            assert_eq!((report.status, report.residual_history.len()), (status, 3));
            assert_eq!(report.residual_history[0], 1.0);
            assert!((report.relative_residual / residual(&a, &x, &b) - 1.0).abs() < 1e-9);
        }
    }
}

#[test]
fn bad_input_is_refused_by_name() {
    for solver in solvers(&CG_FAMILY).chain(solvers(&GENERAL)) {
        let error = solver.solve(&spd(), &[f64::NAN, 1.0]).unwrap_err();
        assert!(matches!(error, Error::NotFinite { row: 0, .. }));
    }
    let (mut a, mut m) = (Refreshable::new(spd()), Refreshable::new(Identity::new(2)));
    let (mut long, cg) = (Refreshable::new(Identity::new(3)), Solver::new().method(Method::Cg));
    for (result, cause) in [
        (FtCg::new().steps(0).solve(&mut a, &mut m, &B), "steps"),
        (SsCg::new().steps(0).solve(&mut a, &mut m, &B), "steps"),
        (Cg::new().steps(0).solve_exposed(&mut a, &mut m, &B), "steps"),
        (FtCg::new().directions(0).solve(&mut a, &mut m, &B), "directions"),
        (FtCg::new().solve(&mut a, &mut long, &B), "preconditioner"),
        (SsCg::new().solve(&mut a, &mut long, &B), "preconditioner"),
        (Bicgstab::new().solve_exposed(&mut a, &mut long, &B), "preconditioner"),
        (cg.clone().as_published().solve(&spd(), &B), "as published"),
        (cg.inner_precision(Precision::Single).solve(&spd(), &B), "precision"),
        (Solver::new().inner_method(InnerMethod::Cg).solve(&spd(), &B), "ft-cg"),
    ] {
        assert!(result.unwrap_err().to_string().contains(cause), "{cause}");
    }
}
