//! Products, scales and preconditioners, against those of the whole matrix.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use reliab_core::{Complex, Reliable};
use reliab_linalg::distributed::{DistributedCsr, Group};
use reliab_linalg::{Apply, Csr, Operator, Scaling, problems};
use reliab_precond::{Ilu0, Lu, Subdomain};
use reliab_solvers::{Gmres, Goal, Solver, Transpose};

use super::support::*;

/// Its pattern is not symmetric, and its entries are whole numbers of many sizes, so sums are exact.
fn scattered(size: usize, seed: u64) -> Csr<Complex<f64>> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut entry = |_| {
        let value =
            Complex::new(f64::from(1 << rng.random_range(0..20)), rng.random_range(-3..4).into());
        (rng.random_range(0..size), rng.random_range(0..size), value)
    };
    Csr::from_triplets(size, size, &(0..3 * size).map(&mut entry).collect::<Vec<_>>()).unwrap()
}

#[test]
fn products_rows_and_scales_are_those_of_the_whole_matrix() {
    for (seed, size) in [1, 2, 9, 60].into_iter().enumerate() {
        let whole = scattered(size, seed as u64);
        let x: Vec<_> = (0..size).map(|i| Complex::new(i as f64, 1.0)).collect();
        let (y, scaling) = (whole.product(&x), Scaling::equilibrate(&whole));
        let scaled: Csr<Complex<f32>> = scaling.apply(&whole).unwrap();
        for split in SPLITS {
            on_ranks(&whole, split, |_, a, _| {
                let (rows, a) = (a.row_range(), Reliable::new(a));
                let x = Reliable::from_ref(&x[rows.clone()]);
                let mut found = x.zeros_like();
                a.apply(x, &mut found);
                assert_eq!(found.to_vec(), y[rows.clone()]);

                let (own, copy) = a.share().equilibrated().unwrap();
                assert_eq!(own.columns(), &scaling.columns()[rows.clone()]);
                for (i, row) in rows.enumerate() {
                    assert!(a.share().row_entries(i).eq(whole.row_entries(row)));
                    assert!(copy.share().row_entries(i).eq(scaled.row_entries(row)));
                }
                let largest = whole.values().iter().map(|value| value.norm()).fold(0.0, f64::max);
                assert!(a.norm_bound().unwrap() >= 0.999 * largest);
            });
        }
    }
}

#[test]
fn ranks_solve_with_the_transposes_of_the_whole_matrix() {
    let (size, links) = (60, scattered(60, 7));
    let diagonal = (0..size).map(|i| (i, i, Complex::new(4e6, 1e6)));
    let entries = Vec::from_iter(links.triplets().chain(diagonal));
    let whole = Csr::from_triplets(size, size, &entries).unwrap();
    let x = Vec::from_iter((0..size).map(|i| Complex::new(i as f64, 20.0)));
    for (transpose, sign) in [(Transpose::Plain, 1.0), (Transpose::Conjugate, -1.0)] {
        let mut b = vec![Complex::new(0.0, 0.0); size];
        whole.triplets().for_each(|(i, j, a)| b[j] += Complex::new(a.re, sign * a.im) * x[i]);
        for split in SPLITS {
            on_ranks(&whole, split, |_, a, _| {
                let rows = a.row_range();
                let goal = Goal::new(&b[rows.clone()]).transpose(transpose);
                let found = Solver::new().solve(&a, goal).unwrap();
                assert!(found.report.converged());
                assert!(found.x.iter().zip(&x[rows]).all(|(found, x)| (found - x).norm() < 1e-4));
            });
        }
    }
}

#[test]
fn a_precise_residual_survives_cancellation_between_ranks() {
    let whole = Csr::from_dense(&[[1.0, 1.0], [1.0, 1.0]]).unwrap();
    let residuals = on_ranks(&whole, &[1, 1], |group, a, _| {
        let mut r = [0.0];
        assert!(a.precise_residual(&[[1e20, -1e20][group.rank()]], &[1.0], &mut r));
        r[0]
    });
    assert_eq!(residuals, [1.0, 1.0]);
}

#[test]
fn rows_that_do_not_fit_fail_on_every_rank() {
    let messages = Group::on_threads(3, |group| {
        let rows =
            Csr::<f64>::from_triplets(2, if group.rank() == 1 { 7 } else { 6 }, &[]).unwrap();
        DistributedCsr::new(&group, rows).unwrap_err().to_string()
    });
    assert_eq!(messages, ["the matrix is not square: it has 6 rows and 7 columns"; 3]);
}

#[test]
fn overlap_saves_steps_and_full_overlap_is_the_inverse() {
    let whole = problems::poisson(7).unwrap();
    let steps = |overlap, exact| {
        let solutions = on_ranks(&whole, &[3, 0, 2, 2], |_, a, b| {
            let subdomain = Subdomain::new(&a, overlap).unwrap();
            let local = subdomain.matrix();
            for (i, j, value) in local.triplets() {
                assert_eq!(value, whole.get(subdomain.whole_row(i), subdomain.whole_row(j)));
            }
            let factors = if exact { Lu::new().factor(local) } else { Ilu0::new().factor(local) };
            Gmres::new().solve(&a, &subdomain.preconditioner(factors.unwrap()), b).unwrap()
        });
        converged(&whole, &solutions).inner_iterations
    };
    assert!(steps(1, false) < steps(0, false));
    let exact = [0, 1, 2, usize::MAX].map(|overlap| steps(overlap, true));
    assert!(exact.is_sorted_by(|a, b| a > b) && exact[3] == 1, "{exact:?}");
}

#[test]
fn schwarz_keeps_no_unreliable_value() {
    let shown = on_ranks(&problems::poisson(3).unwrap(), &[1, 1], |_, a, b| {
        let subdomain = Subdomain::new(&a, 1).unwrap();
        let local = Ilu0::new().factor(subdomain.matrix()).unwrap();
        let m = reliab_core::Reliable::new(subdomain.preconditioner(local));
        let before = format!("{m:?}").len();
        let x = reliab_core::Unreliable::new(vec![987654.0; b.len()]);
        reliab_linalg::Apply::apply(&m, &x, &mut x.clone());
        (before, format!("{m:?}"))
    });
    assert!(shown.iter().all(|(before, after)| *before > 0 && !after.contains("987654")));
}

#[test]
fn threads_may_return_their_groups() {
    let groups = reliab_linalg::distributed::Group::on_threads(3, |group| {
        (group.space().total([1.0]), group)
    });
    assert!(groups.into_iter().all(|(total, _)| total == [3.0]));
}
