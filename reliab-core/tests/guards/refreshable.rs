//! A flip in refreshable data between phases.

use reliab_core::store::Parity;
use reliab_core::{Failable, Refreshable, phase};

use crate::{NEVER, address, flip, numbers, struck, survives};

#[derive(Failable, Debug, PartialEq)]
struct Table {
    #[failable(structure)]
    keys: Vec<u32>,
    values: Vec<f64>,
}

fn table() -> Table {
    Table { keys: Vec::from_iter(0..50), values: numbers(5000) }
}

#[test]
fn a_flip_before_the_first_phase_is_not_the_truth() {
    let (result, _) = struck(NEVER, || {
        let values = numbers(100);
        let place = address(&values[4]);
        let mut a = Refreshable::new(values);
        flip(place, 1);
        phase::run(&mut a, |_| ());
        a.unchecked().unwrap().to_vec()
    });
    assert_eq!(result, Ok(numbers(100)));
}

#[test]
fn a_read_mends_values_and_structure_under_an_earlier_borrow() {
    for parity in [false, true] {
        let (result, _) = struck(NEVER, || {
            let a = match parity {
                true => Refreshable::with_store(table(), Parity::new()).unwrap(),
                false => Refreshable::new(table()),
            };
            let earlier = a.get();
            for i in 0..10 {
                flip(address(&earlier.values[499 * i]), 2);
                flip(address(&earlier.keys[i]), 4);
                assert_ne!(**a.unchecked().unwrap(), table());
                assert_eq!(**a.get(), table());
            }
        });
        assert_eq!(result, Ok(()));
    }
}

#[test]
fn changed_data_is_saved_by_the_next_read() {
    let (result, _) = struck(NEVER, || {
        let mut a = Refreshable::new(numbers(9));
        *a.get_mut()[0] = 8.0;
        flip(address(&a.get()[0]), 1);
        *a.get()[0]
    });
    assert_eq!(result, Ok(8.0));
}

survives!(a_read_between_phases at 5 {
    pub fn run() -> f64 { total(&mut Refreshable::new(numbers(100))) }
} => #[reliable] fn total(a: &mut Refreshable<Vec<f64>>) -> f64 {
    let mut sum = 0.0;
    for i in 0..8 {
        let entries = a.get();
        chance(&entries[i]);
        sum += *std::hint::black_box(entries)[i];
        let product = #[unreliable(expose(a))] { a[i] * 2.0 };
        sum += *product.promote(Finite).unwrap();
    }
    sum
});
