use reliab_core::check::{Finite, RepairRandom, RepairWindow, Within};
use reliab_core::{Complex, Unreliable};

#[test]
fn finite_and_within_reject_nan() {
    assert!(
        Unreliable::new(vec![1.0, f64::NAN])
            .promote(Finite)
            .is_err()
    );
    assert!(
        Unreliable::new(Complex::new(0.0, f32::INFINITY))
            .promote(Finite)
            .is_err()
    );
    assert!(Unreliable::new(f64::NAN).promote(Within(..)).is_err());
    assert!(Unreliable::new(3_usize).promote(Within(..3)).is_err());
    assert_eq!(*Unreliable::new(2_usize).promote(Within(..3)).unwrap(), 2);
}

#[test]
fn a_rejected_copy_leaves_nothing_behind() {
    let mut destination = [7.0; 2];
    assert!(
        Unreliable::new([1.0, f64::NAN])
            .promote_into(&mut destination, Finite)
            .is_err()
    );
    assert_eq!(destination, [0.0; 2]);
}

#[test]
fn the_window_repair_averages_valid_neighbours_only() {
    let broken = Unreliable::new([1.0, f64::NAN, 3.0, f64::INFINITY, f64::NAN, f64::NAN]);
    assert_eq!(
        *broken.promote(RepairWindow::new(1)).unwrap(),
        [1.0, 2.0, 3.0, 3.0, 0.0, 0.0]
    );
}

#[test]
fn the_random_repair_is_seeded_and_to_scale() {
    let repair = |seed| {
        *Unreliable::new([1e-9, f64::NAN])
            .promote(RepairRandom::new(seed))
            .unwrap()
    };
    assert_eq!(repair(1), repair(1));
    assert_ne!(repair(1), repair(2));
    assert!(repair(1)[0] == 1e-9 && repair(1)[1].abs() <= 1e-9);
}
