//! Scales at the ends of the range of numbers, and for new values.

use reliab_core::Complex;
use reliab_linalg::distributed::RowBlock;
use reliab_linalg::{Csr, Error, Scalar, Scaling, problems};
use reliab_precond::{Factors, Ilut, Lu, Ordering};

use crate::support::*;

const SIZE: usize = 60;

/// `value · 2^exponent`, in two steps that each stay in range.
fn shifted(value: f64, exponent: i32) -> f64 {
    value * 2_f64.powi(exponent / 2) * 2_f64.powi(exponent - exponent / 2)
}

/// A matrix whose large entries are off the diagonal, with its rows and columns times powers of two.
fn scaled(rows: impl Fn(usize) -> i32 + Sync, columns: impl Fn(usize) -> i32 + Sync) -> Csr<f64> {
    let dominant = Numbers(5).matrix::<f64>(SIZE, 9.0);
    let rotated = dominant.triplets().map(|(i, j, value)| ((i + 7) % SIZE, j, value));
    let a = Csr::from_triplets(SIZE, SIZE, &Vec::from_iter(rotated)).unwrap();
    a.map(|i, j, value| shifted((value * 64.0).round(), rows(i) + columns(j))).unwrap()
}

/// Exponents from `-most` to `most`, in no order.
fn spread(most: i32) -> impl Fn(usize) -> i32 + Sync + Copy {
    move |k| (k * 37 % SIZE) as i32 * 2 * most / (SIZE as i32 - 1) - most
}

/// Each matrix, and a solution whose terms are alike in size within each row.
fn extremes() -> [(Csr<f64>, Vec<f64>); 5] {
    let x = |columns: &dyn Fn(usize) -> i32| {
        Vec::from_iter((0..SIZE).map(|j| shifted(1.0 + (j % 5) as f64, -columns(j))))
    };
    [
        (scaled(|_| -1070, |_| 0), x(&|_| 0)),
        (scaled(|_| 1000, |_| 0), x(&|_| 0)),
        (scaled(spread(997), |_| 0), x(&|_| 0)),
        (scaled(|_| 0, spread(997)), x(&spread(997))),
        (scaled(spread(500), spread(500)), x(&spread(500))),
    ]
}

/// It has no pivoting, and drops what the scales make small.
fn ordered(a: &Csr<f64>, ordering: &Ordering) -> Factors<f64> {
    Ilut::new().fill(f64::INFINITY).drop_tolerance(1e-30).factor_ordered(a, ordering).unwrap()
}

#[track_caller]
fn assert_recovers(a: &Csr<f64>, m: &Factors<f64>, x: &[f64], case: usize) {
    let found = applied(m, &a.product(x));
    let wrong =
        found.iter().zip(x).find(|(found, x)| !(0.0..1e-6).contains(&(*found / *x - 1.0).abs()));
    assert_eq!(wrong, None, "case {case}");
}

fn assert_equilibrated<T: Scalar>(a: &Csr<T>) {
    let scaled: Csr<T> = Scaling::equilibrate(a).apply(a).unwrap();
    let mut largest = vec![0.0_f64; a.columns()];
    scaled.triplets().for_each(|(_, j, value)| largest[j] = largest[j].max(value.magnitude()));
    assert!(largest.iter().all(|size| (1.0..8.0).contains(size)), "{largest:?}");
}

#[test]
fn equilibration_reaches_every_column() {
    extremes().iter().for_each(|(a, _)| assert_equilibrated(a));
    assert_equilibrated(&Csr::from_dense(&[[1e30_f32, 1e-30], [1e30, -1e-30]]).unwrap());
    assert_equilibrated(&Csr::from_diagonal(&[1e-44_f32, 1e38]).unwrap());
    let huge = Complex::new(f64::MAX, f64::MAX);
    assert_equilibrated(&Csr::from_diagonal(&[huge, Complex::new(0.0, 5e-324)]).unwrap());
}

#[test]
fn one_scale_is_offered_only_if_it_reaches() {
    let uniform = |exponent| {
        let a = problems::poisson(3).unwrap().map(|_, _, value| shifted(value, exponent)).unwrap();
        RowBlock::from(&a).uniform_scale(1024.0)
    };
    assert_eq!(uniform(-1020), Some(shifted(0.25, 1020)));
    assert_eq!(uniform(1015), Some(shifted(0.25, -1015)));
    assert_eq!(uniform(-1030), None);
    let uneven = Csr::from_diagonal(&[1e-300, 1e300]).unwrap();
    assert_eq!(RowBlock::from(&uneven).uniform_scale(1024.0), None);
}

#[test]
fn matched_factors_solve_at_any_scale() {
    for (case, (a, x)) in extremes().iter().enumerate() {
        assert_recovers(a, &ordered(a, &Ordering::new(a).unwrap()), x, case);
        assert_recovers(a, &Lu::new().factor(a).unwrap(), x, case);
    }
}

#[test]
fn an_ordering_is_rescaled_for_new_values() {
    let first = scaled(|_| 0, |_| 0);
    let mut ordering = Ordering::new(&first).unwrap();
    let entries = ordering.entries();
    for (case, (a, x)) in extremes().iter().enumerate() {
        ordering = ordering.rescaled(a).unwrap();
        assert_recovers(a, &ordered(a, &ordering), x, case);
    }
    assert!(ordering.entries() == entries && !ordering.structurally_singular());

    let emptied = first.map(|i, _, value| if i == 3 { 0.0 } else { value }).unwrap();
    assert!(ordering.rescaled(&emptied).unwrap().structurally_singular());
}

#[test]
fn a_rescaled_ordering_keeps_its_pivots() {
    let before = Csr::from_dense(&[[2.0, 1.0], [1.0, 2.0]]).unwrap();
    let after = before.map(|i, j, value| if i == j { 0.0 } else { value }).unwrap();
    let factor = |ordering: Ordering| Ilut::new().factor_ordered(&after, &ordering).map(drop);
    let kept = Ordering::new(&before).unwrap().rescaled(&after).unwrap();
    assert!(matches!(factor(kept), Err(Error::ZeroPivot { .. })));
    assert_eq!(factor(Ordering::new(&after).unwrap()), Ok(()));
}

#[test]
fn an_ordering_of_another_size_is_refused() {
    let (small, large) = (problems::poisson(2).unwrap(), problems::poisson(3).unwrap());
    for (made_for, a) in [(&small, &large), (&large, &small)] {
        let ordering = Ordering::new(made_for).unwrap();
        let error = Ilut::new().factor_ordered(a, &ordering).unwrap_err();
        assert!(error.to_string().starts_with("the ordering was made for"), "{error}");
        assert_eq!(ordering.rescaled(a).unwrap_err(), error);
    }
}
