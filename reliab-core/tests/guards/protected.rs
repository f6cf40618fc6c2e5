//! `Protected::compute`, under flips that strike between its two checks.

use reliab_core::Protected;
use reliab_core::protect::ATTEMPTS;

use crate::{NEVER, chance, numbers, struck};

fn total(values: &[f64]) -> f64 {
    chance(&values[3]);
    std::hint::black_box(values).iter().sum()
}

#[test]
fn a_result_of_damaged_data_is_computed_again() {
    let sum = || Protected::new(numbers(7)).compute(|values| total(values));
    assert_eq!(struck(NEVER, sum), (Ok(Ok(28.0)), 0));
    assert_eq!(struck(0..=1, sum), (Ok(Ok(28.0)), 2));
    assert!(struck(0..=ATTEMPTS, sum).0.unwrap().is_err());

    let checked_once = || total(Protected::new(numbers(7)).check().unwrap());
    assert_ne!(struck(0..=0, checked_once).0, Ok(28.0));
}

#[test]
fn a_panic_goes_on_unless_damage_explains_it() {
    let expect = |sum| Protected::new(numbers(7)).compute(|values| assert_eq!(total(values), sum));
    assert_eq!(struck(0..=0, || expect(28.0)), (Ok(Ok(())), 1));
    assert!(struck(NEVER, || expect(29.0)).0.unwrap_err().contains("29.0"));
}
