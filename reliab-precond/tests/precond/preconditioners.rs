use proptest::prelude::*;
use reliab_linalg::{Csr, Error, Scalar};
use reliab_precond::{Ilu0, Ilut, Jacobi, Lu, Ordering};

use crate::support::*;

/// The textbook ILU(0) of the diagonal blocks on a dense copy, and the solve with it.
#[allow(clippy::needless_range_loop)]
fn plain_ilu0<T: Scalar>(a: &Csr<T>, blocks: usize, b: &[T]) -> Vec<Wide> {
    let n = a.rows();
    let block = |i: usize| (0..blocks).position(|k| i < n * (k + 1) / blocks);
    let mut lu = vec![vec![None; n]; n];
    a.triplets()
        .filter(|&(i, j, _)| block(i) == block(j))
        .for_each(|(i, j, value)| lu[i][j] = Some(value.widen()));
    for i in 0..n {
        for k in 0..i {
            let Some(entry) = lu[i][k] else { continue };
            let multiplier = entry / lu[k][k].unwrap();
            lu[i][k] = Some(multiplier);
            for j in k + 1..n {
                lu[i][j] = lu[i][j].map(|entry| entry - multiplier * lu[k][j].unwrap_or_default());
            }
        }
    }
    let mut x = widened(b);
    for i in 0..n {
        x[i] = x[i] - (0..i).map(|j| lu[i][j].unwrap_or_default() * x[j]).sum::<Wide>();
    }
    for i in (0..n).rev() {
        x[i] = (x[i] - (i + 1..n).map(|j| lu[i][j].unwrap_or_default() * x[j]).sum::<Wide>())
            / lu[i][i].unwrap();
    }
    x
}

fn ilu0<T: Scalar>(seed: u64, size: usize, blocks: usize) {
    let mut numbers = Numbers(seed);
    let (a, b) = (numbers.matrix::<T>(size, 9.0), numbers.vector::<T>(size));
    let m = Ilu0::new().blocks(blocks).factor(&a).unwrap();
    assert_close(&applied(&m, &b), &plain_ilu0(&a, blocks.min(size), &b), 8);
}

fn complete_ilut<T: Scalar>(seed: u64, size: usize) {
    let mut numbers = Numbers(seed);
    let dominant = numbers.matrix::<T>(size, 9.0);
    let shifted: Vec<_> =
        dominant.triplets().map(|(i, j, value)| (i, (j + 5) % size, value)).collect();
    let (shifted, b) =
        (Csr::from_triplets(size, size, &shifted).unwrap(), numbers.vector::<T>(size));
    let exact = Ilut::new().fill(f64::INFINITY).drop_tolerance(0.0);
    for (a, m) in [
        (&dominant, exact.factor(&dominant)),
        (&shifted, exact.pivot_threshold(1.0).factor(&shifted)),
    ] {
        assert_close(&b, &plain_product(a, &applied(&m.unwrap(), &b)), 64);
    }
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn ilu0_matches_the_textbook(seed: u64, size in 1..260_usize, blocks in 1..4_usize) {
        for_each_scalar!(ilu0(seed, size, blocks));
    }

    #[test]
    fn ilut_that_drops_nothing_solves_exactly(seed: u64, size in 1..200_usize) {
        for_each_scalar!(complete_ilut(seed, size));
    }
}

#[test]
fn ilu0_matches_the_textbook_with_a_dense_row_and_column() {
    let band = (1..200).flat_map(|i| [(i, i, 5.0), (i, i - 1, -1.0), (i - 1, i, -2.0)]);
    let border = (0..200).flat_map(|i| [(0, i, 1.0 + i as f64), (i, 0, 0.5), (0, 0, 100.0)]);
    let a = Csr::from_triplets(200, 200, &Vec::from_iter(band.chain(border))).unwrap();
    let b = Numbers(1).vector::<f64>(200);
    assert_close(&applied(&Ilu0::new().factor(&a).unwrap(), &b), &plain_ilu0(&a, 1, &b), 8);
}

#[test]
fn fully_relaxed_ilu0_keeps_the_row_sums() {
    let (a, ones) = (reliab_linalg::problems::convection_diffusion(6).unwrap(), vec![1.0; 216]);
    let error = |share| {
        let x = applied(&Ilu0::new().relaxation(share).factor(&a).unwrap(), &a.product(&ones));
        x.iter().map(|x| (x - 1.0).abs()).fold(0.0, f64::max)
    };
    assert!(error(1.0) < 1e-13 && error(0.8) < error(0.0) && error(0.0) > 0.1);
    assert!(matches!(Ilu0::new().relaxation(f64::NAN).factor(&a), Err(Error::Parameter(_))));
}

#[test]
fn ilu0_supplies_a_missing_diagonal() {
    let a = Csr::from_dense(&[[2.0, 1.0], [1.0, 0.0]]).unwrap();
    assert_eq!(applied(&Ilu0::new().factor(&a).unwrap(), &[3.0, 1.0]), [1.0, 1.0]);
}

#[test]
fn a_zero_pivot_names_its_row() {
    let a = Csr::from_dense(&[[1.0, 0.0, 0.0], [0.0, 0.0, 1.0], [0.0, 1.0, 0.0]]).unwrap();
    let errors = [
        Ilu0::new().factor(&a).unwrap_err(),
        Ilut::new().factor(&a).unwrap_err(),
        Jacobi::new(&a).unwrap_err(),
    ];
    assert!(errors.iter().all(|error| *error == Error::ZeroPivot { row: 1 }));
    assert_eq!(errors[0].to_string(), "zero pivot in row 2");
}

#[test]
fn jacobi_and_the_thresholds_act_on_the_diagonal() {
    let a = Csr::from_diagonal(&[2.0, -4.0]).unwrap();
    assert_eq!(applied(&Jacobi::new(&a).unwrap(), &[1.0, 1.0]), [0.5, -0.25]);
    let m = Ilut::new().absolute_threshold(0.1).relative_threshold(1.5).factor(&a).unwrap();
    assert_close(&applied(&m, &[3.1, 6.1]), &widened(&[1.0, -1.0]), 2);
}

#[test]
fn fill_drop_and_budget_bound_the_factors() {
    let a = reliab_linalg::problems::convection_diffusion(8).unwrap();
    let stored = |ilut: Ilut| ilut.factor(&a).unwrap().stored();
    let (sparse, dense) =
        (Ilut::new().drop_tolerance(0.0).fill(2.0), Ilut::new().drop_tolerance(0.0).fill(50.0));
    assert!(stored(sparse) < 3 * a.nonzeros() && stored(dense) > 10 * a.nonzeros());
    assert!(stored(dense.drop_tolerance(1e-2)) < stored(dense) / 3);
    assert!(matches!(dense.budget(a.nonzeros(), u64::MAX).factor(&a), Err(Error::OverBudget(_))));
    assert!(matches!(Ilut::new().fill(f64::NAN).factor(&a), Err(Error::Parameter(_))));
}

fn strong_factors<T: Scalar>(seed: u64, size: usize) {
    let mut numbers = Numbers(seed);
    let scales: Vec<T> =
        (0..size).map(|_| T::from_f64(2_f64.powi(numbers.below(30) as i32))).collect();
    let dominant = numbers.matrix::<T>(size, 9.0);
    let entries: Vec<_> =
        dominant.triplets().map(|(i, j, value)| ((i + 7) % size, j, value * scales[j])).collect();
    let (a, b) = (Csr::from_triplets(size, size, &entries).unwrap(), numbers.vector::<T>(size));
    let ordering = Ordering::new(&a).unwrap();
    // With no pivoting, only the matching can have found the diagonal.
    let ordered =
        Ilut::new().fill(f64::INFINITY).drop_tolerance(0.0).factor_ordered(&a, &ordering).unwrap();
    assert!(
        !ordering.structurally_singular() && ordered.stored() as f64 <= 2.0 * ordering.entries()
    );
    for m in [ordered, Lu::new().factor(&a).unwrap()] {
        assert_close(&b, &plain_product(&a, &applied(&m, &b)), 256);
    }
}

proptest! {
    #![proptest_config(config(16))]

    #[test]
    fn ordered_ilut_and_lu_solve_scrambled_systems(seed: u64, size in 1..200_usize) {
        for_each_scalar!(strong_factors(seed, size));
    }
}

#[test]
fn the_order_cuts_fill_and_a_singular_pattern_is_found() {
    let a = reliab_linalg::problems::poisson(10).unwrap();
    let complete = Ilut::new().fill(f64::INFINITY).drop_tolerance(0.0);
    assert!(
        2 * complete.factor_ordered(&a, &Ordering::new(&a).unwrap()).unwrap().stored()
            < complete.factor(&a).unwrap().stored()
    );
    assert!(matches!(
        Lu::new().budget(a.nonzeros(), u64::MAX).factor(&a),
        Err(Error::OverBudget(_))
    ));

    let singular = Csr::from_dense(&[[1.0, 0.0, 0.0], [2.0, 0.0, 0.0], [1.0, 1.0, 1.0]]).unwrap();
    assert!(Ordering::new(&singular).unwrap().structurally_singular());
    assert!(matches!(Lu::new().factor(&singular), Err(Error::ZeroPivot { .. })));
}

#[test]
fn the_factors_of_a_uniform_mesh_share_their_values() {
    // ILU(0) of a tridiagonal matrix is exact.
    let size = 100_000;
    let row = |i: usize| [(i, i, 4.0), (i, i + 1, -1.0), (i + 1, i, -2.0)];
    let entries = Vec::from_iter((0..size).flat_map(row).filter(|it| it.0.max(it.1) < size));
    let (a, x) =
        (Csr::from_triplets(size, size, &entries).unwrap(), Numbers(4).vector::<f64>(size));
    let factors = Ilu0::new().factor(&a).unwrap();
    assert!(factors.stored() < size + size / 10);
    assert_close(&applied(&factors, &a.product(&x)), &widened(&x), 8);
}
