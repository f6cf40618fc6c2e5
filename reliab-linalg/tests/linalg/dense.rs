use proptest::prelude::*;
use reliab_core::Unreliable;
use reliab_core::check::Finite;
use reliab_linalg::{Dense, DenseOps, Error, Operator, Scalar};

use crate::support::{Numbers, Wide, applied, assert_close, config, for_each_scalar};

fn products_match<T: Scalar>(seed: u64, rows: usize, columns: usize) {
    let mut numbers = Numbers(seed);
    let a = Dense::<T>::from_fn(rows, columns, |_, _| numbers.scalar()).unwrap();
    let (x, b) = (numbers.vector::<T>(columns), numbers.vector::<T>(rows));
    let row = |i: usize| (0..columns).map(|j| a.column(j)[i].widen() * x[j].widen()).sum();
    let expected: Vec<Wide> = (0..rows).map(row).collect();
    assert_close(&applied(&a, &x), &expected, columns + 1);

    let mut r = b.clone();
    assert!(a.precise_residual(&x, &b, &mut r));
    let expected: Vec<Wide> = b.iter().zip(expected).map(|(b, y)| b.widen() - y).collect();
    assert_close(&r, &expected, columns + 1);
}

proptest! {
    #![proptest_config(config(64))]

    #[test]
    fn the_product_matches_a_plain_loop(seed: u64, rows in 0..40_usize, columns in 0..12_usize) {
        for_each_scalar!(products_match(seed, rows, columns));
    }
}

#[test]
fn the_precise_residual_survives_cancellation() {
    let (a, mut r) = (Dense::from_rows(&[[1.0, 1.0, -1.0]]).unwrap(), [0.0]);
    a.precise_residual(&[1e20, 1.0, 1e20], &[0.0], &mut r);
    assert_eq!(r, [-1.0]);
}

#[test]
fn unreliable_rows_and_columns_can_be_changed() {
    let mut a = Unreliable::new(Dense::from_rows(&[[1.0, 2.0], [3.0, 4.0]]).unwrap());
    a.swap_rows(0, 1);
    let [first, second] = a.columns_mut([0, 1]);
    second[1] += first[0];
    let expected = Dense::from_rows(&[[3.0, 4.0], [1.0, 5.0]]).unwrap();
    assert_eq!(*a.promote(Finite).unwrap(), expected);
}

#[test]
fn bad_matrices_are_refused() {
    let ragged = Dense::from_rows(&[vec![1.0], vec![1.0, 2.0]]).unwrap_err();
    assert_eq!(ragged.to_string(), "row 2 has 2 entries, and the first has 1");
    let huge = Dense::from_fn(usize::MAX, 2, |_, _| 0.0);
    assert!(matches!(huge, Err(Error::OutOfMemory(_))));
    let nan = Dense::from_rows(&[[1.0, f64::NAN], [1.0, 1.0]]).unwrap();
    assert_eq!(nan.validate(), Err(Error::NotFinite { row: 0, column: 1 }));
}
