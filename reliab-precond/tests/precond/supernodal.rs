//! Supernodal factors, judged by plain products with what they solve for.

use proptest::prelude::*;
use reliab_linalg::{Csr, Error, Scalar, problems};
use reliab_precond::Multifrontal;

use crate::support::*;

fn hermitian<T: Scalar>(a: &Csr<T>) -> Csr<T> {
    let both = a.triplets().flat_map(|(i, j, value)| [(i, j, value), (j, i, value.conj())]);
    Csr::from_triplets(a.rows(), a.rows(), &Vec::from_iter(both)).unwrap()
}

fn backward_error<T: Scalar>(a: &Csr<T>, method: Multifrontal) -> f64 {
    let b: Vec<T> = Numbers(7).vector(a.rows());
    let x = applied(&method.factor(a).unwrap(), &b);
    let misses = plain_product(a, &x).into_iter().zip(&b).map(|(ax, b)| (ax - b.widen()).norm());
    let largest = |values: &[T]| values.iter().map(|it| it.magnitude()).fold(1e-300, f64::max);
    assert!(x.iter().all(|x| x.is_finite()));
    misses.fold(0.0, f64::max) / (largest(a.values()) * largest(&x))
}

fn inverts<T: Scalar>(seed: u64, size: usize) {
    let a: Csr<T> = Numbers(seed).matrix(size, 12.0);
    let moved = Vec::from_iter(a.triplets().map(|(i, j, value)| ((i + 7) % size, j, value)));
    let mixed = |i, j, value: T| if i == j && i % 3 == 0 { -value } else { value };
    let (any, definite) = (Multifrontal::new(), Multifrontal::new().definite(true));
    for (a, method) in [
        (Csr::from_triplets(size, size, &moved).unwrap(), any),
        (hermitian(&a), definite),
        (hermitian(&a).map(|_, _, value| -value).unwrap(), definite),
        (hermitian(&a).map(mixed).unwrap(), any),
    ] {
        assert!(backward_error(&a, method) < 50.0 * T::EPSILON);
    }
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn the_factors_invert_each_kind_of_matrix(seed: u64, size in 0..700_usize) {
        for_each_scalar!(inverts(seed, size));
    }
}

#[test]
fn a_zero_block_on_the_diagonal_costs_half_the_digits_at_most() {
    let stiffness = problems::poisson(8).unwrap();
    let constraint = |k: usize| [(512 + k, 4 * k, 1.0), (512 + k, 4 * k + 1, -1.0)];
    let entries = Vec::from_iter(stiffness.triplets().chain((0..100).flat_map(constraint)));
    let a = hermitian(&Csr::from_triplets(612, 612, &entries).unwrap());
    assert!(backward_error(&a, Multifrontal::new()) < 1e-7);
}

#[test]
fn cholesky_says_why_it_refuses() {
    let refusal = |a: Csr<f64>| match Multifrontal::new().definite(true).factor(&a) {
        Err(Error::Unsuitable(words)) => words,
        other => panic!("{other:?}"),
    };
    assert!(refusal(problems::convection_diffusion(4).unwrap()).contains("symmetric"));
    for rows in [[[1.0, 2.0], [2.0, 1.0]], [[0.0, 1.0], [1.0, 0.0]], [[1.0, 0.0], [0.0, -1.0]]] {
        assert!(refusal(Csr::from_dense(&rows).unwrap()).contains("definite"));
    }
    let singular = Csr::from_dense(&[[1.0, -1.0], [-1.0, 1.0]]).unwrap();
    let x = applied(&Multifrontal::new().definite(true).factor(&singular).unwrap(), &[1.0, -1.0]);
    assert_close(&[x[0] - x[1]], &[1.0.into()], 1);
}

#[test]
fn the_budget_is_exact() {
    let a = problems::poisson(10).unwrap();
    let within = |entries, work| Multifrontal::new().budget(entries, work).factor(&a);
    let stored = within(usize::MAX, u64::MAX).unwrap().stored();
    assert!(within(stored, u64::MAX).is_ok());
    for refused in [within(stored - 1, u64::MAX), within(stored, 1000)] {
        assert!(matches!(refused, Err(Error::OverBudget(_))));
    }
}

#[test]
fn the_factors_have_the_same_bits_on_any_number_of_threads() {
    for a in [problems::poisson(18).unwrap(), problems::convection_diffusion(18).unwrap()] {
        let b: Vec<f64> = Numbers(1).vector(a.rows());
        let solve = || applied(&Multifrontal::new().factor(&a).unwrap(), &b);
        let [one, two, five] = [1, 2, 5].map(|threads| on_threads(threads, solve));
        assert!(one == two && one == five);
        assert_close(&b, &plain_product(&a, &one), 100);
    }
}
