//! Real faults in indices and offsets: the kernels stay in their arrays, and a check mends them.

use reliab_core::protect::{Digest, Target};
use reliab_core::{Complex, Protected, Unreliable, meter};
use reliab_linalg::problems::{convection_diffusion, poisson};
use reliab_linalg::{Apply, Csr, Dense, MatrixFree, Operator, Scalar, Sliced, SparseView};
use reliab_precond::{Amg, Ilu0, Ilut, Lu, Multifrontal, Ordering};

use crate::support::*;

/// Two slices of rows with scattered entries, several of diagonals, and a short one.
const SIZE: usize = 123;

/// Strikes each byte of the structure in turn.
fn survives<T: Scalar>(operator: impl Operator<T>, values: usize) {
    let x: Vec<T> = Numbers(3).vector(SIZE);
    let (right, mut operator) = (applied(&operator, &x), Protected::new(operator));
    let (mut r, mut sizes, mut wrong) = (x.clone(), vec![0.0; SIZE], 0);
    let structure = operator.bytes() - values * size_of::<T>();
    for (offset, flips) in (0..structure).zip([1, 128, 16, 255, 2].into_iter().cycle()) {
        // SAFETY: this test is there to show that the kernels need no valid structure.
        unsafe { operator.damage(Target::Structure, offset, &[flips]) };
        let struck = operator.unchecked();
        wrong += usize::from(applied(struck, &x) != right);
        if offset % 7 == 0 {
            struck.precise_residual(&x, &x, &mut r);
            struck.absolute_product(&x, &mut sizes);
            struck.norm_bound();
        }
        operator.check().unwrap();
    }
    assert!(wrong > structure / 4, "{wrong} of {structure} faults changed the product");
    assert!(applied(operator.unchecked(), &x) == right);
}

#[test]
fn a_product_survives_any_struck_byte_of_structure() {
    let a: Csr<f64> = Numbers(1).matrix(SIZE, 4.0);
    survives(Sliced::new(&a).unwrap(), 0);
    survives(a.clone(), a.nonzeros());
}

#[test]
fn a_solve_with_factors_survives_any_struck_byte_of_structure() {
    let a: Csr<f32> = Numbers(2).matrix(SIZE, 4.0);
    let permuted = Ilut::new().factor_ordered(&a, &Ordering::new(&a).unwrap()).unwrap();
    for factors in [Ilu0::new().factor(&a).unwrap(), permuted] {
        let values = factors.stored();
        survives(factors, values);
    }
}

#[test]
fn a_solve_with_complete_factors_survives_any_struck_byte_of_structure() {
    let a: Csr<f64> = Numbers(2).matrix(SIZE, 4.0);
    let band = Vec::from_iter(a.triplets().filter(|&(i, j, _)| i.abs_diff(j) < 3));
    let mut transposed = Lu::new().factor(&Csr::from_triplets(SIZE, SIZE, &band).unwrap()).unwrap();
    let by_rows = transposed.clone();
    transposed.mirror(true, false).unwrap();
    for factors in [Multifrontal::new().factor(&a).unwrap(), by_rows, transposed] {
        let values = factors.stored() + 2 * SIZE;
        survives(factors, values);
    }
}

#[test]
fn a_cycle_survives_a_struck_byte_of_structure() {
    for a in [poisson(9).unwrap(), convection_diffusion(9).unwrap()] {
        let (mut cycle, b) = (Protected::new(Amg::new().build(&a).unwrap()), vec![1.0; 729]);
        let (right, mut numbers, mut wrong) = (applied(cycle.unchecked(), &b), Numbers(1), 0);
        for _ in 0..400 {
            let (offset, flip) = (numbers.below(20_000), 1 << numbers.below(8));
            // SAFETY: as in `survives`.
            unsafe { cycle.damage(Target::Structure, offset, &[flip]) };
            wrong += usize::from(applied(cycle.unchecked(), &b) != right);
            cycle.check().unwrap();
        }
        assert!(wrong > 100 && applied(cycle.unchecked(), &b) == right, "{wrong}");
    }
}

#[test]
fn the_digest_of_a_view_covers_its_arrays() {
    let digest = |offsets: &[i32], indices: &[i32], values: &[f64]| {
        Digest::of(&SparseView::by_rows(2, 2, offsets, indices, values).unwrap())
    };
    let original = digest(&[0, 1, 2], &[0, 1], &[1.0, 2.0]);
    assert_eq!(original, digest(&[0, 1, 2], &[0, 1], &[1.0, 2.0]));
    assert_ne!(original, digest(&[0, 0, 2], &[0, 1], &[1.0, 2.0]));
    assert_ne!(original, digest(&[0, 1, 2], &[1, 1], &[1.0, 2.0]));
    assert_ne!(original, digest(&[0, 1, 2], &[0, 1], &[1.0, 3.0]));
}

#[test]
fn indices_and_offsets_count_as_reliable_bytes() {
    let a = Unreliable::new(convection_diffusion(12).unwrap());
    let x = Unreliable::new(vec![1.0; a.shape().1]);
    let mut y = x.zeros_like();
    let before = meter::read();
    a.apply(&x, &mut y);
    let tally = meter::read().since(before);
    assert_eq!((tally.reliable_bytes, tally.unreliable_bytes), (58_760, 176_264 - 58_760));
}

#[test]
fn each_format_has_the_absolute_product() {
    fn check<T: Scalar>() {
        let (a, x): (Csr<T>, Vec<T>) = (Numbers(4).matrix(SIZE, -4.0), Numbers(5).vector(SIZE));
        let row = |i| a.row_entries(i).map(|(j, a)| a.magnitude() * x[j].magnitude()).sum::<f64>();
        let expected: Vec<Wide> = (0..SIZE).map(|i| row(i).into()).collect();
        let view = SparseView::by_rows(SIZE, SIZE, a.offsets(), a.indices(), a.values()).unwrap();
        let dense = Dense::from_fn(SIZE, SIZE, |i, j| a.get(i, j)).unwrap();
        let mut y = [(); 4].map(|()| vec![f64::NAN; SIZE]);
        assert!(a.absolute_product(&x, &mut y[0]) && view.absolute_product(&x, &mut y[1]));
        assert!(dense.absolute_product(&x, &mut y[2]));
        assert!(Sliced::new(&a).unwrap().absolute_product(&x, &mut y[3]));
        y.iter().for_each(|y| assert_close(y, &expected, 4));
    }
    for_each_scalar!(check());

    let mut y = [0.0];
    let huge = Csr::from_diagonal(&[Complex::new(3e200, 4e200)]).unwrap();
    huge.absolute_product(&[Complex::new(0.0, 1e-200)], &mut y);
    assert!((y[0] - 5.0).abs() < 1e-14);
}

#[test]
fn a_failed_closure_is_not_called_again_until_its_error_is_taken() {
    let a = MatrixFree::fallible("a test", 1, |x: &[f64], y: &mut [f64]| {
        y[0] = 2.0 * x[0];
        if x[0] < 0.0 { Err(format!("{} is negative", x[0])) } else { Ok(()) }
    });
    assert!(applied(&a, &[1.0]) == [2.0] && a.take_failure().is_none());
    assert!([-1.0, -2.0, 1.0].iter().all(|&x| applied(&a, &[x])[0].is_nan()));
    assert_eq!(a.take_failure().unwrap().to_string(), "-1 is negative");
    assert!(applied(&a, &[1.0]) == [2.0] && a.take_failure().is_none());
}
