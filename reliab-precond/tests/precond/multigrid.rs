//! The cycle as a linear map, and how fast it converges by itself.

use reliab_linalg::{Csr, Error, Scalar, problems};
use reliab_precond::{Amg, Multigrid};

use crate::support::*;

fn dot<T: Scalar>(x: &[T], y: &[T]) -> Wide {
    x.iter().zip(y).map(|(x, y)| x.widen().conj() * y.widen()).sum()
}

/// The share of the residual that a cycle leaves, on average.
fn rate<T: Scalar>(a: &Csr<T>, cycle: &Multigrid<T>) -> f64 {
    let narrowed = |x: Vec<Wide>| Vec::from_iter(x.into_iter().map(T::narrow));
    let mut r = narrowed(plain_product(a, &Numbers(2).vector(a.rows())));
    let first = dot(&r, &r).re;
    for _ in 0..6 {
        let reached = narrowed(plain_product(a, &applied(cycle, &r)));
        r.iter_mut().zip(reached).for_each(|(r, reached)| *r -= reached);
    }
    (dot(&r, &r).re / first).powf(1.0 / 12.0)
}

fn renumbered(a: &Csr<f64>) -> Csr<f64> {
    let (mut order, mut numbers) = (Vec::from_iter(0..a.rows()), Numbers(5));
    (1..a.rows()).for_each(|i| order.swap(i, numbers.below(i + 1)));
    let entries = Vec::from_iter(a.triplets().map(|(i, j, value)| (order[i], order[j], value)));
    Csr::from_triplets(a.rows(), a.rows(), &entries).unwrap()
}

#[test]
fn the_cycle_is_hermitian_and_contracts_in_each_scalar_and_for_either_sign() {
    fn check<T: Scalar>(sign: f64) {
        let a = problems::poisson(14).unwrap().map(|_, _, value| T::from_f64(sign * value));
        let a = a.unwrap();
        let (cycle, mut numbers) = (Amg::new().build(&a).unwrap(), Numbers(1));
        let [u, v]: [Vec<T>; 2] = [(); 2].map(|()| numbers.vector(a.rows()));
        let (one, other) = (dot(&u, &applied(&cycle, &v)), dot(&applied(&cycle, &u), &v));
        assert!((one - other).norm() < 1e4 * T::EPSILON * one.norm());
        assert!(sign * dot(&u, &applied(&cycle, &u)).re > 0.0);
        assert!(cycle.levels().len() > 1 && rate(&a, &cycle) < 0.25);
    }
    for sign in [1.0, -1.0] {
        for_each_scalar!(check(sign));
    }
}

#[test]
fn neither_the_numbering_nor_the_threads_matter() {
    let grid = problems::poisson(26).unwrap();
    for a in [renumbered(&grid), grid, problems::convection_diffusion(34).unwrap()] {
        let b: Vec<f64> = Numbers(1).vector(a.rows());
        let run = || applied(&Amg::new().build(&a).unwrap(), &b);
        assert!(on_threads(1, run) == on_threads(3, run));
        let rate = rate(&a, &Amg::new().build(&a).unwrap());
        assert!(rate < 0.45, "{rate}");
    }
}

#[test]
fn a_scaled_matrix_needs_its_near_null_vector() {
    let scale = |i: usize| 1.0 + (i * 7 % 11) as f64 / 4.0;
    let a = problems::poisson(20).unwrap().map(|i, j, value| value * scale(i) * scale(j)).unwrap();
    let smooth = Vec::from_iter((0..a.rows()).map(|i| 1.0 / scale(i)));
    let b = a.product(&smooth);
    let reached =
        |amg: Amg| dot(&b, &applied(&amg.build(&a).unwrap(), &b)).re / dot(&b, &smooth).re;
    let (told, untold) = (reached(Amg::new().near_null_space([&smooth])), reached(Amg::new()));
    assert!(2.0 * (1.0 - told) < 1.0 - untold, "{told} {untold}");
    let twice = reached(Amg::new().near_null_space([&smooth, &smooth]));
    assert!(2.0 * (1.0 - twice) < 1.0 - untold, "{twice} {untold}");
}

#[test]
fn a_matrix_with_nothing_to_coarsen_is_left_to_the_smoother() {
    let a = problems::poisson(10).unwrap().map(|i, j, value| if i == j { 99.0 } else { value });
    let (a, empty) = (a.unwrap(), Csr::<f64>::from_diagonal(&[]).unwrap());
    let cycle = Amg::new().build(&a).unwrap();
    assert!(cycle.levels() == [1000] && rate(&a, &cycle) < 0.2);
    assert!(applied(&Amg::new().build(&empty).unwrap(), &[]).is_empty());
}

#[test]
fn what_does_not_suit_it_is_refused_by_name() {
    let a = problems::poisson(10).unwrap();
    let with_diagonal = |entry: fn(usize) -> f64| {
        let changed = a.map(|i, j, value| if i == j { entry(i) } else { value }).unwrap();
        match Amg::new().build(&changed) {
            Err(Error::Unsuitable(words)) => words,
            other => panic!("{:?}", other.map(|cycle| cycle.levels())),
        }
    };
    assert!(with_diagonal(|i| if i == 4 { 0.0 } else { 6.0 }).contains("row 5 has a zero"));
    assert!(with_diagonal(|i| if i == 4 { -6.0 } else { 6.0 }).contains("rows 1 and 5 differ"));
    assert!(with_diagonal(|_| 5.0).contains("definite"));
    for (amg, words) in [
        (Amg::new().block_size(0), "from 1"),
        (Amg::new().block_size(3), "does not divide"),
        (Amg::new().near_null_space([[1.0; 3]]), "3 entries"),
        (Amg::new().near_null_space([[f64::NAN; 1000]]), "NaN"),
        (Amg::new().near_null_space(vec![vec![1.0; 1000]; 33]), "not 33"),
    ] {
        assert!(amg.build(&a).unwrap_err().to_string().contains(words));
    }
}
