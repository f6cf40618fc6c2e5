use proptest::prelude::*;
use reliab_core::check::{Finite, Redundancy, Rejected, Replicas, U2, U3, U5, Within};
use reliab_core::failable::Duplicate;
use reliab_core::fault::{BitFlips, Pattern};
use reliab_core::{Runtime, Unreliable, meter, phase};

fn vote<N: Redundancy, T: Duplicate + PartialEq>(results: &[T]) -> Result<T, Rejected> {
    let mut results = results.iter();
    let replicas = Replicas::<N, _>::run(|| Unreliable::new(results.next().unwrap().duplicate()));
    assert!(results.next().is_none());
    replicas.vote(Finite).map(|voted| voted.into_inner())
}

fn under_pattern<N: Redundancy>(pattern: &str) -> Result<f64, Rejected> {
    let mut runtime = Runtime::new(0).with(Pattern::on_phases(pattern).unwrap());
    let compute = || phase::run((), |()| Unreliable::new(2.0) * 3.0);
    let voted = runtime.install(|| Replicas::<N, _>::run(compute).vote(Finite));
    assert_eq!(runtime.tally().faults_injected as usize, pattern.matches('1').count());
    voted.map(|voted| *voted)
}

#[test]
fn two_detect_three_correct_and_five_correct_two() {
    assert_eq!(under_pattern::<U2>("00"), Ok(6.0));
    assert!(under_pattern::<U2>("10").is_err() && under_pattern::<U2>("01").is_err());
    for pattern in ["100", "010", "001"] {
        assert_eq!(under_pattern::<U3>(pattern), Ok(6.0));
    }
    assert_eq!(under_pattern::<U5>("10100"), Ok(6.0));
    assert_eq!(under_pattern::<U3>("110"), Ok(7.0), "equal faults outvote the truth");
}

#[test]
fn flips_in_every_replica_are_corrected_entry_by_entry() {
    let truth: Vec<f64> = (0..4000).map(f64::from).collect();
    let compute = || {
        let replica = phase::run((), |()| Unreliable::new(truth.clone()));
        assert_ne!(replica.endorse_ref("the unprotected twin"), &truth);
        replica
    };
    let mut runtime = Runtime::new(0).with(BitFlips::per_step(8.0).unwrap());
    let voted = runtime.install(|| Replicas::<U3, _>::run(compute).vote(Finite));
    assert_eq!(*voted.unwrap(), truth);
    assert_eq!(runtime.tally().faults_detected, 1);
}

#[test]
fn flags_lengths_and_nan_are_voted_on_too() {
    assert_eq!(vote::<U3, _>(&[false, true, true]), Ok(true));
    assert!(vote::<U2, _>(&[false, true]).is_err());
    assert_eq!(vote::<U3, _>(&[vec![1], vec![1, 2], vec![1, 2]]), Ok(vec![1, 2]));
    assert_eq!(vote::<U3, _>(&[f64::NAN, 1.0, 1.0]), Ok(1.0));
    assert!(vote::<U3, _>(&[f64::NAN; 3]).is_err() && vote::<U3, _>(&[1, 2, 3]).is_err());
}

#[test]
fn the_winner_must_still_pass_the_check() {
    let replicas = phase::run((), |()| Replicas::<U3, _>::run(|| Unreliable::new(9)));
    assert!(replicas.vote(Within(..9)).is_err());
}

proptest! {
    #![proptest_config(crate::config())]

    #[test]
    fn equal_replicas_raise_no_alarm(x in prop::collection::vec(-1e300..1e300_f64, 0..50)) {
        let before = meter::read();
        prop_assert_eq!(vote::<U2, _>(&[x.clone(), x.clone()])?, x);
        prop_assert_eq!(meter::read().since(before).faults_detected, 0);
    }
}

#[test]
fn a_minority_that_is_equal_in_other_bits_loses() {
    for odd in 0..3 {
        let (before, mut runs) = (reliab_core::meter::read(), 0..);
        let zero =
            || Unreliable::new([if runs.next() == Some(odd) { -0.0_f64 } else { 0.0 }, -1.0]);
        let [y, _] = *Replicas::<U3, _>::run(zero).vote(Finite).unwrap();
        assert_eq!((y.to_bits(), reliab_core::meter::read().since(before).faults_detected), (0, 1));
    }
}
