use proptest::prelude::*;
use reliab_core::check::{Compose, RepairWindow};
use reliab_core::fault::{Arithmetic, BitFlips};
use reliab_core::{Field, Refreshable, Reliable, Runtime, Unreliable, Vector, phase};
use reliab_linalg::check::{Checksum, RepairGraph, Residual};
use reliab_linalg::{Apply, Csr, Dense, MatrixFree, Scalar, Sliced};

use crate::support::{Numbers, applied, config, for_each_scalar};

/// Entries that span `decades`, around `10^centre`, so that sums cancel and products underflow.
fn sound_products_pass<T: Scalar>(seed: u64, size: usize, decades: usize, centre: f64) {
    let mut numbers = Numbers(seed);
    let range = if T::EPSILON > f64::EPSILON { 20.0 } else { 160.0 };
    let spread = |numbers: &mut Numbers| {
        let exponent = centre * range - numbers.below(decades) as f64;
        numbers.scalar::<T>() * T::from_f64(10.0_f64.powf(exponent))
    };
    let pattern = numbers.matrix::<T>(size, 1.0);
    let entries: Vec<_> =
        pattern.triplets().map(|(i, j, _)| (i, j, spread(&mut numbers))).collect();
    let a = Csr::from_triplets(size, size, &entries).unwrap();
    let dense = Dense::from_fn(size / 2, size, |_, _| spread(&mut numbers)).unwrap();
    let x: Vec<T> = (0..size).map(|_| spread(&mut numbers)).collect();

    let (sparse_sums, dense_sums) = (Checksum::new(&a).unwrap(), Checksum::dense(&dense).unwrap());
    for (y, checksum) in [
        (applied(&a, &x), &sparse_sums),
        (applied(&Sliced::new(&a).unwrap(), &x), &sparse_sums),
        (applied(&dense, &x), &dense_sums),
    ] {
        Unreliable::new(y).promote(checksum.product_of(&x)).unwrap();
    }
}

fn solutions_pass<T: Scalar>(seed: u64, size: usize) {
    let mut numbers = Numbers(seed);
    let (a, x) = (numbers.matrix::<T>(size, 12.0), numbers.vector::<T>(size));
    let b = applied(&a, &x);
    Unreliable::new(x).promote(Residual::new(&a, &b, 16.0 * T::EPSILON)).unwrap();
}

proptest! {
    #![proptest_config(config(96))]

    #[test]
    fn the_checksum_raises_no_false_alarm(seed: u64, size in 1..90_usize, decades in 1..12_usize, centre in -1.0..0.7) {
        for_each_scalar!(sound_products_pass(seed, size, decades, centre));
    }

    #[test]
    fn the_residual_test_raises_no_false_alarm(seed: u64, size in 1..90_usize) {
        for_each_scalar!(solutions_pass(seed, size));
    }
}

#[test]
fn the_checksum_lets_through_only_faults_of_the_size_of_rounding() {
    let mut numbers = Numbers(1);
    let (a, x) = (numbers.matrix::<f64>(200, 4.0), numbers.vector(200));
    let (truth, checksum) = (a.product(&x), Checksum::new(&a).unwrap());
    let threshold = checksum.product_of(&x).threshold();
    assert!(threshold < 1e-11);

    let mut a = Refreshable::new(a);
    let in_the_matrix = Runtime::new(1).with(BitFlips::per_step(0.5).unwrap());
    let in_the_result = Runtime::new(1).with(Arithmetic::per_result(0.5).unwrap());
    for mut runtime in [in_the_matrix, in_the_result] {
        let (mut wrong, mut rejected) = (0, 0);
        for _ in 0..200 {
            let y = runtime.install(|| {
                phase::run(&mut a, |mut a| {
                    phase::step(&mut a);
                    let mut y = Unreliable::new(Vector::zeros(200));
                    a.apply(Reliable::from_ref(&x), &mut y);
                    y
                })
            });
            let unchecked = y.endorse_ref("the unprotected twin").iter().zip(&*truth);
            let harmless =
                unchecked.into_iter().all(|(y, truth)| (y - truth).abs() <= 2.0 * threshold);
            let passes = y.promote(checksum.product_of(&x)).is_ok();
            assert!(harmless || !passes);
            wrong += usize::from(!harmless);
            rejected += u64::from(!passes);
        }
        assert!(wrong > 30 && rejected <= runtime.tally().faults_injected);
    }
}

#[test]
fn the_residual_test_rejects_struck_solutions() {
    let mut numbers = Numbers(2);
    let (a, x) = (numbers.matrix::<f64>(50, 12.0), numbers.vector(50));
    let b = a.product(&x);
    let free =
        MatrixFree::new("a test", 50, |x: &[f64], y: &mut [f64]| y.copy_from_slice(&a.product(x)));
    let mut runtime = Runtime::new(0).with(BitFlips::per_step(1.0).unwrap());
    let (mut wrong, mut passed) = (0, 0);
    for _ in 0..100 {
        let struck = runtime.install(|| phase::run((), |()| Unreliable::new(x.clone())));
        let unchecked = struck.endorse_ref("the unprotected twin").iter().zip(&x);
        let close = unchecked.into_iter().all(|(struck, x)| (struck - x).magnitude() < 1e-8);
        let passes = struck.clone().promote(Residual::new(&a, &b, 1e-10)).is_ok();
        assert_eq!(struck.promote(Residual::new(&free, &b, 1e-10)).is_ok(), passes);
        assert!(close || !passes);
        wrong += usize::from(!close);
        passed += usize::from(passes);
    }
    assert!(wrong > 10 && passed > 10);
}

#[test]
fn wrong_lengths_and_hidden_nan_are_rejected() {
    let a = Csr::from_dense(&[[1.0, 0.0]]).unwrap();
    let (checksum, solves) = (Checksum::new(&a).unwrap(), Residual::new(&a, &[1.0], 0.0));
    let refusal = Unreliable::new([1.0]).promote(&solves).unwrap_err();
    assert_eq!(refusal.reason(), "it has 1 entries where the matrix needs 2");
    assert!(Unreliable::new([1.0, f64::NAN]).promote(&solves).is_err());
    assert!(Unreliable::new([1.0, f64::NAN]).promote(RepairGraph(&a)).is_err());
    assert!(Unreliable::new([1.0, f64::NAN]).promote(RepairWindow::new(1).and(&solves)).is_ok());
    assert!(Unreliable::new([1.0, 0.0]).promote(checksum.product_of(&[1.0, 0.0])).is_err());
    assert!(Unreliable::new([1.0]).promote(checksum.product_of(&[1.0])).is_err());
    assert!(Unreliable::new([f64::NAN]).promote(checksum.product_of(&[1.0, 0.0])).is_err());
}
