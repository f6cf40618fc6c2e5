use proptest::prelude::*;
use reliab_core::check::{
    self, Compose, Each, Finite, NormAtMost, RepairRandom, RepairWindow, Within,
};
use reliab_core::fault::BitFlips;
use reliab_core::{Complex, Runtime, Unreliable, Vector, phase};

#[test]
fn finite_and_within_reject_nan() {
    assert!(Unreliable::new(vec![1.0, f64::NAN]).promote(Finite).is_err());
    assert!(Unreliable::new(Complex::new(0.0, f32::INFINITY)).promote(Finite).is_err());
    assert!(Unreliable::new(f64::NAN).promote(Within(..)).is_err());
    assert!(Unreliable::new(3_usize).promote(Within(..3)).is_err());
    assert_eq!(*Unreliable::new(2_usize).promote(Within(..3)).unwrap(), 2);
}

#[test]
fn a_rejected_copy_leaves_nothing_behind() {
    let mut destination = [7.0; 2];
    assert!(Unreliable::new([1.0, f64::NAN]).promote_into(&mut destination, Finite).is_err());
    assert_eq!(destination, [0.0; 2]);
}

#[test]
fn the_window_repair_averages_valid_neighbours_only() {
    let broken = Unreliable::new([1.0, f64::NAN, 3.0, f64::INFINITY, f64::NAN, f64::NAN]);
    assert_eq!(*broken.promote(RepairWindow::new(1)).unwrap(), [1.0, 2.0, 3.0, 3.0, 0.0, 0.0]);
}

#[test]
fn the_random_repair_is_seeded_and_to_scale() {
    let repair =
        |seed| *Unreliable::new([1e-9, f64::NAN]).promote(RepairRandom::new(seed)).unwrap();
    assert_eq!(repair(1), repair(1));
    assert_ne!(repair(1), repair(2));
    assert!(repair(1)[0] == 1e-9 && repair(1)[1].abs() <= 1e-9);
}

#[test]
fn within_covers_whole_arrays_and_names_the_entry() {
    let refusal = Unreliable::new(vec![0.5, 2.0]).promote(Within(0.0..=1.0));
    assert_eq!(refusal.unwrap_err().reason(), "at index 1, it is out of bounds");
    assert!(Unreliable::new([0.5, f32::NAN]).promote(Within(..)).is_err());
    assert!(Unreliable::new(Vector::from(vec![1, 2])).promote(Within(1..3)).is_ok());
    assert!(Unreliable::new(vec![[1, 2], [3, 9]]).promote(Each(Within(..9))).is_err());
}

#[test]
fn the_norm_bound_holds_at_the_ends_of_the_range() {
    let passes = |x: [f64; 2], bound| Unreliable::new(x).promote(NormAtMost(bound)).is_ok();
    for scale in [1e-310, 1e-200, 1.0, 1e300] {
        assert!(passes([3.0 * scale, -4.0 * scale], 5.001 * scale));
        assert!(!passes([3.0 * scale, -4.0 * scale], 4.999 * scale));
    }
    assert!(passes([0.0; 2], 0.0) && !passes([0.0; 2], -1.0) && !passes([0.0; 2], f64::NAN));
    assert!(!passes([f64::INFINITY, 0.0], f64::INFINITY) && !passes([f64::NAN, 0.0], 1.0));
}

#[test]
fn checks_compose() {
    let check = Finite.or_else(RepairWindow::new(1)).and(NormAtMost(4.0));
    let promote = |x: [f64; 3]| Unreliable::new(x).promote(check).map(|x| *x);
    assert_eq!(promote([1.0, f64::NAN, 3.0]), Ok([1.0, 2.0, 3.0]));
    assert!(promote([1.0, f64::NAN, 30.0]).is_err());

    let neither = Unreliable::new(5)
        .promote(Within(..0).or_else(check::that("it is odd", |n: &i32| n % 2 == 0)));
    assert_eq!(neither.unwrap_err().reason(), "it is out of bounds, and it is odd");
}

#[test]
fn a_closure_on_slices_repairs_a_vector() {
    let sort = check::from_fn(|x: &mut [u8]| {
        x.sort_unstable();
        Ok(())
    });
    let sorted = Unreliable::new(Vector::from(vec![2, 1])).promote(sort);
    assert_eq!(sorted.unwrap().to_vec(), [1, 2]);
}

#[test]
fn bounds_keep_out_the_flips_that_wreck_an_unchecked_sum() {
    let mut runtime = Runtime::new(0).with(BitFlips::per_step(4.0).unwrap());
    let (mut wrecked, mut passed) = (0, 0);
    for _ in 0..200 {
        let x = runtime.install(|| phase::run((), |()| Unreliable::new([0.25_f64; 16])));
        wrecked += usize::from(x.endorse("the unprotected twin").iter().sum::<f64>() > 1e6);
        for checked in [x.promote(Within(-1.0..=1.0)), x.promote(NormAtMost(2.0))].iter().flatten()
        {
            assert!(checked.iter().sum::<f64>().abs() <= 16.0);
            passed += 1;
        }
    }
    assert!(runtime.tally().faults_injected > 0 && wrecked > 0 && passed > 0);
}

proptest! {
    #![proptest_config(crate::config())]

    #[test]
    fn sound_data_raises_no_alarm_and_is_not_changed(
        parts in prop::collection::vec((-1.0..1.0_f64, -1.0..1.0_f64), 0..200),
        exponent in -100..100,
    ) {
        let scale = 10.0_f64.powi(exponent);
        let x: Vec<_> = parts.iter().map(|&(re, im)| Complex::new(re, im) * scale).collect();
        let norm = x.iter().rev().map(|x| x.norm_sqr()).sum::<f64>().sqrt();
        let all = Finite.and(NormAtMost(norm)).and(RepairWindow::new(2)).and(RepairRandom::new(0));
        prop_assert_eq!(&*Unreliable::new(x.clone()).promote(all)?, &x);

        let real: Vec<f64> = x.iter().map(|x| x.re).collect();
        prop_assert!(Unreliable::new(real).promote(Within(-scale..=scale)).is_ok());
    }
}
