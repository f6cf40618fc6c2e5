//! Complete factors, judged by plain products with what they solve for.

use proptest::prelude::*;
use reliab_core::Reliable;
use reliab_linalg::{Csr, Error, Operator, Scalar, problems};
use reliab_precond::{Factors, Lu, Multifrontal, Ordering};

use crate::support::*;

fn mirrored<T: Scalar>(a: &Csr<T>, mirror: fn(T) -> T) -> Csr<T> {
    let both = a.triplets().flat_map(|(i, j, value)| [(i, j, value), (j, i, mirror(value))]);
    Csr::from_triplets(a.rows(), a.rows(), &Vec::from_iter(both)).unwrap()
}

fn hermitian<T: Scalar>(a: &Csr<T>) -> Csr<T> {
    mirrored(a, T::conj)
}

fn error_of<T: Scalar>(a: &Csr<T>, b: &[T], x: &[T]) -> f64 {
    let misses = plain_product(a, x).into_iter().zip(b).map(|(ax, b)| (ax - b.widen()).norm());
    let largest = |values: &[T]| values.iter().map(|it| it.magnitude()).fold(1e-300, f64::max);
    assert!(x.iter().all(|x| x.is_finite()));
    misses.fold(0.0, f64::max) / (largest(a.values()) * largest(x))
}

fn backward_error<T: Scalar>(a: &Csr<T>, method: Multifrontal) -> f64 {
    let b: Vec<T> = Numbers(7).vector(a.rows());
    error_of(a, &b, &applied(&method.factor(a).unwrap(), &b))
}

/// The factors solve with A and each of its mirror images, for one vector and for several at once.
#[track_caller]
fn assert_stable<T: Scalar>(a: &Csr<T>, mut factors: Factors<T>) {
    let (size, mut a) = (a.rows(), a.clone());
    for (vectors, conjugate) in [(1, false), (5, true), (19, true), (2, false)] {
        let b: Vec<T> = Numbers(7).vector(vectors * size);
        let mut x = b.clone();
        Factors::multiply(
            Reliable::from_ref(&factors),
            Reliable::from_ref(&b[..]),
            Reliable::from_mut(&mut x[..]),
        );
        for (b, x) in b.chunks(size).zip(x.chunks(size)) {
            let error = error_of(&a, b, x) / T::EPSILON;
            assert!(
                error < 5e3,
                "{error} roundings of {} on {size} rows",
                std::any::type_name::<T>()
            );
        }
        a = a.transposed(conjugate).unwrap();
        factors.mirror(true, conjugate).unwrap();
    }
}

/// Every `weak`-th entry of the diagonal is zero, and every other row is coupled to the next.
fn with_weak_diagonal<T: Scalar>(seed: u64, size: usize, (weak, links): (usize, usize)) -> Csr<T> {
    let (mut numbers, mut entries) = (Numbers(seed), Vec::new());
    for i in 0..size {
        entries.push((i, i ^ 1, T::from_f64(2.0) + numbers.scalar::<T>()));
        entries.extend((i % weak != 0).then(|| (i, i, numbers.scalar())));
        for j in
            Vec::from_iter((0..links).map(|_| numbers.below(size))).into_iter().filter(|&j| j != i)
        {
            entries.extend([(i, j, numbers.scalar()), (j, i, numbers.scalar())]);
        }
    }
    Csr::from_triplets(size, size, &entries).unwrap()
}

fn pivots_stably<T: Scalar>(seed: u64, size: usize, shape: (usize, usize)) {
    let a: Csr<T> = with_weak_diagonal(seed, 2 * size, shape);
    for a in [hermitian(&a), mirrored(&a, |value| value), a] {
        assert_stable(&a, Multifrontal::new().factor(&a).unwrap());
        assert_stable(&a, Lu::new().factor(&a).unwrap());
        assert_stable(&a, analysed(&a));
    }
}

fn analysed<T: Scalar>(a: &Csr<T>) -> Factors<T> {
    Lu::new().factor_ordered(a, &Ordering::for_complete_factors(a).unwrap()).unwrap()
}

/// Small blocks on the diagonal, any entries below them, and the rows out of order.
fn circuit<T: Scalar>(seed: u64, size: usize) -> Csr<T> {
    let (mut numbers, mut entries) = (Numbers(seed), Vec::new());
    for i in 0..size {
        let own = i / 6 * 6..size.min(i / 6 * 6 + 6);
        let columns = [own.start + numbers.below(own.len()), numbers.below(own.end), i];
        for (j, weight) in columns.into_iter().zip([1.0, 0.3, 3.0]) {
            entries.push((
                (i + 5) % size,
                j,
                T::from_f64(weight) + numbers.scalar::<T>() * T::from_f64(0.2),
            ));
        }
    }
    Csr::from_triplets(size, size, &entries).unwrap()
}

fn is_factored_in_blocks<T: Scalar>(seed: u64, size: usize) {
    let a: Csr<T> = circuit(seed, size);
    let factors = Lu::new().factor(&a).unwrap();
    assert!(
        Ordering::for_complete_factors(&a).unwrap().is_light()
            && factors.stored() <= 3 * a.nonzeros() / 2
    );
    assert_stable(&a, factors);
}

#[test]
fn a_few_rows_that_would_fill_in_the_whole_are_left_outside_its_one_large_block() {
    let (chain, readers, mut numbers) = (20_000, 3000, Numbers(3));
    let links = (1..chain).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -2.0)]);
    let reads = (0..4 * readers).map(|k| (chain + k / 4, numbers.below(chain), 0.5));
    let size = chain + readers;
    let entries = Vec::from_iter(links.chain(reads).chain((0..size).map(|i| (i, i, 4.0))));
    let a = Csr::from_triplets(size, size, &entries).unwrap();
    let factors = analysed(&a);
    assert!(factors.stored() <= 2 * a.nonzeros(), "{}", factors.stored());
    assert_stable(&a, factors);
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

    #[test]
    fn zeros_on_the_diagonal_cost_no_digits(seed: u64, size in 1..150_usize, shape in (1..4_usize, 0..4_usize)) {
        for_each_scalar!(pivots_stably(seed, size, shape));
    }

    #[test]
    fn a_block_triangular_form_has_no_fill_outside_its_blocks(seed: u64, size in 1..900_usize) {
        for_each_scalar!(is_factored_in_blocks(seed, size));
    }
}

#[test]
fn constraints_that_come_first_wait_for_their_unknowns() {
    let stiffness = problems::poisson(8).unwrap();
    let constraint = |k: usize| [(512 + k, 4 * k, 1.0), (512 + k, 4 * k + 1, -1.0)];
    let entries = Vec::from_iter(stiffness.triplets().chain((0..100).flat_map(constraint)));
    let a = hermitian(&Csr::from_triplets(612, 612, &entries).unwrap());
    assert!(backward_error(&a, Multifrontal::new()) < 1e-14);
}

#[test]
fn a_complex_symmetric_matrix_has_one_triangle_of_factors() {
    let a = problems::poisson(9).unwrap();
    let shifted = |tilt: f64| {
        a.map(move |i, j, value| {
            Wide::new(
                value,
                if i == j {
                    0.3
                } else if i < j {
                    tilt
                } else {
                    0.0
                },
            )
        })
    };
    let [symmetric, general] = [0.0, 0.1].map(|tilt| analysed(&shifted(tilt).unwrap()));
    assert!(10 * symmetric.stored() < 6 * general.stored());
    assert_stable(&shifted(0.0).unwrap(), symmetric);
}

#[test]
fn thousands_of_weak_pivots_on_one_hub_make_no_dense_front() {
    let size = 5000;
    let spokes = (1..size).flat_map(|i| [(i, i, 1e-9), (i, 0, 1.0), (0, i, 1.0)]);
    let a = Csr::from_triplets(size, size, &Vec::from_iter(spokes)).unwrap();
    assert!(Multifrontal::new().factor(&a).unwrap().stored() < 50 * size);
    assert!(backward_error(&a, Multifrontal::new()) < 1e-6);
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
fn the_budget_is_exact_without_pivoting() {
    let a = problems::poisson(10).unwrap();
    let within = |entries, work| Multifrontal::new().budget(entries, work).factor(&a);
    let stored =
        within(usize::MAX, u64::MAX).unwrap().stored() - reliab_linalg::kernel::line::<f64>();
    assert!(within(stored, u64::MAX).is_ok());
    for refused in [within(stored - 1, u64::MAX), within(stored, 1000)] {
        assert!(matches!(refused, Err(Error::OverBudget(_))));
    }
}

#[test]
fn the_factors_have_the_same_bits_on_any_number_of_threads() {
    let (cube, windy) =
        (problems::poisson(18).unwrap(), problems::convection_diffusion(18).unwrap());
    let saddle = cube.map(|i, j, value| if i == j && i % 3 == 0 { 0.0 } else { value }).unwrap();
    for a in [cube, windy, saddle] {
        let b: Vec<f64> = Numbers(1).vector(a.rows());
        let solve = || applied(&Multifrontal::new().factor(&a).unwrap(), &b);
        let [one, two, five] = [1, 2, 5].map(|threads| on_threads(threads, solve));
        assert!(one == two && one == five);
        assert!(error_of(&a, &b, &one) < 1e-12);
    }
}
