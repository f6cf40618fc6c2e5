//! Newton-Krylov. The Bratu problem is an example of the facade, with checks of its own.

use reliab_core::{At, Complex, Level, Runtime};
use reliab_linalg::{Csr, Scalar};
use reliab_precond::{Identity, Jacobi};
use reliab_solvers::inner::BlackBox;
use reliab_solvers::{Error, Goal, Newton, Nonlinear, Solution, Status};

use crate::Spoil;
use crate::support::{assert_near, under};

/// `F(x)ᵢ = xᵢ³ + 3 xᵢ − xᵢ₋₁ − xᵢ₊₁`.
pub struct Chain(pub usize);

impl<T: Scalar> Nonlinear<T> for Chain {
    fn size(&self) -> usize {
        self.0
    }

    fn evaluate<L: Level>(&self, x: &At<L, [T]>, f: &mut At<L, [T]>) {
        for i in 0..x.len() {
            f[i] = x[i] * (x[i] * x[i] + T::from_f64(3.0));
        }
        for i in 1..x.len() {
            f[i] -= x[i - 1];
            f[i - 1] -= x[i];
        }
    }
}

impl Chain {
    /// A solution and its right-hand side, by plain arithmetic.
    pub fn case<T: Scalar>(&self, scale: f64) -> (Vec<T>, Vec<T>) {
        let x = |i: usize| match i < self.0 {
            true => {
                scale * Complex::new(2.0 + (i as f64).sin(), if T::COMPLEX { 0.2 } else { 0.0 })
            }
            false => Complex::new(0.0, 0.0),
        };
        let b = |i: usize| x(i).powi(3) + 3.0 * x(i) - x(i.wrapping_sub(1)) - x(i + 1);
        (0..self.0).map(|i| (T::narrow(x(i)), T::narrow(b(i)))).unzip()
    }

    fn solve<T: Scalar>(&self, matrix_free: bool, goal: Goal<'_, T>) -> Result<Solution<T>, Error> {
        let (n, three) = (self.0, T::from_f64(3.0));
        if matrix_free {
            return Newton::new().solve_matrix_free(self, |_| Ok(Identity::new(n)), goal);
        }
        let linearise = |x: &[T]| {
            let beside = (1..n).flat_map(|i| [(i, i - 1, -T::one()), (i - 1, i, -T::one())]);
            let diagonal = (0..n).map(|i| (i, i, three * x[i] * x[i] + three));
            let j = Csr::from_triplets(n, n, &Vec::from_iter(beside.chain(diagonal)))?;
            let m = Jacobi::new(&j)?;
            Ok((j, m))
        };
        Newton::new().solve(self, linearise, goal)
    }
}

fn finds_the_root<T: Scalar>(rtol: f64) {
    let (x, b) = Chain(30).case::<T>(1.0);
    for matrix_free in [false, true] {
        let solution = Chain(30).solve(matrix_free, Goal::new(&b).rtol(rtol)).unwrap();
        let near = |(x, y): (&T, &T)| (*x - *y).magnitude() < 100.0 * rtol;
        assert!(solution.report.converged() && solution.report.outer_iterations < 15);
        assert!(solution.x.iter().zip(&x).all(near));
    }
}

#[test]
fn all_four_scalars_work() {
    finds_the_root::<f32>(1e-5);
    finds_the_root::<f64>(1e-12);
    finds_the_root::<Complex<f32>>(1e-5);
    finds_the_root::<Complex<f64>>(1e-12);
}

#[test]
fn faults_leave_the_solution_alone_and_the_residual_falling() {
    let (x, b) = Chain(30).case::<f64>(1.0);
    for matrix_free in [false, true] {
        let solve = || Chain(30).solve(matrix_free, Goal::new(&b).rtol(1e-11)).unwrap();
        let models = ["flips:1", "arithmetic:0.05", "pattern:1010000000", "solves:011"];
        let random = (0..20).map(|seed| under(models[seed % 4], seed as u64, solve));
        let once = |value| Runtime::new(0).with(Spoil { phase: 3, value }).install(solve);
        for Solution { x: found, report, .. } in random.chain([f64::NAN, 1e300].map(once)) {
            assert!(report.converged() && report.tally.faults_injected > 0, "{report:?}");
            assert!(report.residual_history.is_sorted_by(|before, after| after <= before));
            assert_near(&found, &x);
        }
    }
}

/// One equation: `ln x`, `x / √(1 + x²)` or `x² + 1`.
enum Curve {
    Logarithm,
    Sigmoid,
    Rootless,
}

impl Nonlinear<f64> for Curve {
    fn size(&self) -> usize {
        1
    }

    fn evaluate<L: Level>(&self, x: &At<L, [f64]>, f: &mut At<L, [f64]>) {
        let bowl = x[0] * x[0] + 1.0;
        f[0] = match self {
            Self::Logarithm => x[0].ln(),
            Self::Sigmoid => x[0] / bowl.sqrt(),
            Self::Rootless => bowl,
        };
    }
}

fn root(curve: Curve, guess: f64) -> Result<Solution<f64>, Error> {
    let guess = [guess];
    let goal = Goal::new(&[0.0]).guess(&guess);
    Newton::new().solve_matrix_free(&curve, |_| Ok(Identity::new(1)), goal)
}

#[test]
fn the_line_search_saves_starts_from_which_full_steps_diverge() {
    // Full steps map x to −x³ on the sigmoid, and leave the domain of the logarithm.
    for (curve, guess, expected) in [(Curve::Sigmoid, 10.0, 0.0), (Curve::Logarithm, 50.0, 1.0)] {
        let Solution { x, report, .. } = root(curve, guess).unwrap();
        assert!(report.converged() && (x[0] - expected).abs() < 1e-7);
        assert_eq!(report.residual_history[0], 1.0);
    }
}

#[test]
fn a_missing_root_is_reported() {
    for guess in [0.0, 3.0] {
        let Solution { x, report, .. } = root(Curve::Rootless, guess).unwrap();
        assert!(report.status == Status::Stagnated && x[0].abs() < 1e-3);
    }
}

#[test]
fn trivial_and_extreme_problems_are_solved() {
    let exact = root(Curve::Logarithm, 1.0).unwrap();
    assert!(exact.report.converged() && exact.report.outer_iterations == 0 && exact.x[0] == 1.0);
    for size in [0, 3] {
        let solution = Chain(size).solve(false, Goal::new(&vec![0.0; size])).unwrap();
        assert!(solution.report.converged() && solution.report.outer_iterations == 0);
    }
    for scale in [1e-170, 1e57] {
        let (x, b) = Chain(5).case::<f64>(scale);
        let guess = [scale; 5];
        let goal = Goal::new(&b).guess(&guess).rtol(1e-12);
        assert_near(&Chain(5).solve(false, goal).unwrap().x, &x);
    }
}

#[test]
fn an_inner_solver_that_gives_nothing_costs_only_time() {
    let (x, b) = Chain(4).case::<f64>(0.5);
    let inner = BlackBox::new("a test", |_: &_, _: &Identity, _: &[f64], _: &mut [f64]| ());
    let (solver, goal) = (Newton::new().inner(inner), Goal::new(&b).rtol(1e-10));
    let solution = solver.solve_matrix_free(&Chain(4), |_| Ok(Identity::new(4)), goal);
    assert_near(&solution.unwrap().x, &x);
}

#[test]
fn bad_input_is_refused_and_a_late_breakdown_keeps_the_iterate() {
    let with_diagonals = |diagonals: &[&[f64]]| {
        let mut diagonals = diagonals.iter();
        let linearise = |_: &[f64]| {
            let j = Csr::from_diagonal(diagonals.next().unwrap())?;
            let m = Jacobi::new(&j)?;
            Ok((j, m))
        };
        Newton::new().solve(&Chain(1), linearise, &[1.0])
    };
    for (result, cause) in [
        (root(Curve::Logarithm, -1.0), "not finite at the first guess"),
        (root(Curve::Sigmoid, f64::NAN), "the first guess holds a NaN"),
        (Chain(3).solve(true, Goal::new(&[1.0; 2])), "has 2 rows"),
        (with_diagonals(&[&[1.0, 1.0]]), "the Jacobian is 2 by 2"),
        (with_diagonals(&[&[0.0]]), "zero pivot"),
    ] {
        assert!(result.unwrap_err().to_string().contains(cause), "{cause}");
    }
    let Solution { x, report, .. } = with_diagonals(&[&[3.0], &[0.0]]).unwrap();
    assert_eq!(report.status, Status::Breakdown);
    assert_near(&x, &[1.0 / 3.0]);
}
