//! Dense rows and columns cost the same wherever they stand. Work is counted by budgets and polls.

use reliab_linalg::{Csr, Error, interruptible};
use reliab_precond::{Factors, Ilu0, Ilut, Lu, Ordering};

use crate::support::*;

/// Insulated diffusion on a grid, with `leak` added to the diagonal. Without any it is singular.
pub fn grid(width: usize, height: usize, leak: f64) -> Csr<f64> {
    let size = width * height;
    let across = (0..size).filter(|i| i % width > 0).map(|i| (i - 1, i));
    let edges = across.chain((width..size).map(|i| (i - width, i)));
    let entries = edges.flat_map(|(i, j)| [(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)]);
    let entries = Vec::from_iter(entries.chain((0..size).map(|i| (i, i, leak))));
    Csr::from_triplets(size, size, &entries).unwrap()
}

/// Where the unknowns of a matrix of this size go when multipliers take the rising `places`.
fn around(size: usize, places: &[usize]) -> Vec<usize> {
    Vec::from_iter((0..size + places.len()).filter(|i| !places.contains(i)))
}

/// `a` with a constraint of random weights, and its multiplier, at each of the rising `places`.
pub fn bordered(a: &Csr<f64>, places: &[usize]) -> Csr<f64> {
    let (inner, mut numbers) = (around(a.rows(), places), Numbers(7));
    let mut entries = Vec::from_iter(a.triplets().map(|(i, j, value)| (inner[i], inner[j], value)));
    for (&place, &i) in places.iter().flat_map(|place| inner.iter().map(move |i| (place, i))) {
        let weight = 1.0 + numbers.below(100) as f64;
        entries.extend([(place, i, weight), (i, place, weight)]);
    }
    let size = a.rows() + places.len();
    Csr::from_triplets(size, size, &entries).unwrap()
}

const SIDE: usize = 40;
const SIZE: usize = SIDE * SIDE;
const PLACES: [&[usize]; 3] = [&[0], &[SIZE / 2], &[0, 1, 700, SIZE + 3]];

#[track_caller]
fn assert_solves(a: &Csr<f64>, m: &Factors<f64>) {
    let b = Numbers(3).vector::<f64>(a.rows());
    assert_close(&b, &plain_product(a, &applied(m, &b)), 1 << 22);
}

#[test]
fn incomplete_factors_are_those_of_the_matrix_with_its_border_last() {
    let inner = grid(SIDE, SIDE, 0.0);
    for places in PLACES {
        let last = bordered(&inner, &Vec::from_iter(SIZE..SIZE + places.len()));
        let (a, order) = (bordered(&inner, places), [&around(SIZE, places), places].concat());
        let reorder = |x: &[f64]| Vec::from_iter(order.iter().map(|&i| x[i]));
        let b = Numbers(2).vector::<f64>(a.rows());
        let (ilu0, ilut) = (Ilu0::new(), Ilut::new().fill(2.0));
        for (moved, natural) in [
            (ilu0.dense_last(true).factor(&a), ilu0.factor(&last)),
            (ilut.dense_last(true).factor(&a), ilut.factor(&last)),
        ] {
            let expected = applied(&natural.unwrap(), &reorder(&b));
            assert_close(&reorder(&applied(&moved.unwrap(), &b)), &widened(&expected), 1 << 10);
        }
    }
    let first = bordered(&inner, &[0]);
    assert_eq!(Ilu0::new().factor(&first).unwrap_err(), Error::ZeroPivot { row: 0 });
}

#[test]
fn a_dense_column_alone_and_a_constraint_on_few_unknowns_move_too() {
    let whole = bordered(&grid(SIDE, SIDE, 0.1), &[0]);
    let part = |keep: fn(usize, usize) -> bool| {
        let entries = Vec::from_iter(whole.triplets().filter(|&(i, j, _)| keep(i, j)));
        Csr::from_triplets(SIZE + 1, SIZE + 1, &entries).unwrap()
    };
    for a in [part(|i, j| i > 0 || j == 9), part(|i, j| i.min(j) > 0 || i.max(j) < 100)] {
        assert!(Ilu0::new().factor(&a).is_err());
        assert!(Ilu0::new().dense_last(true).factor(&a).is_ok());
    }
    // The error names the caller's row.
    let empty_row = Ilu0::new().dense_last(true).factor(&part(|i, _| i != 50));
    assert_eq!(empty_row.unwrap_err(), Error::ZeroPivot { row: 50 });
}

#[test]
fn complete_factors_grow_only_by_the_border() {
    let plain = grid(SIDE, SIDE, 0.1);
    let complete = Ilut::new().fill(f64::INFINITY).drop_tolerance(0.0).pivot_threshold(0.1);
    let ordered = |a: &Csr<f64>, ilut: Ilut| ilut.factor_ordered(a, &Ordering::new(a)?);
    let (by_ilut, by_lu) = (ordered(&plain, complete).unwrap(), Lu::new().factor(&plain).unwrap());
    for places in PLACES {
        let a = bordered(&grid(SIDE, SIDE, 0.0), places);
        let most = |plain: &Factors<f64>| 3 * (plain.stored() + 4 * places.len() * SIZE) / 2;
        assert_solves(&a, &ordered(&a, complete.budget(most(&by_ilut), u64::MAX)).unwrap());
        assert_solves(&a, &Lu::new().budget(2 * most(&by_lu), u64::MAX).factor(&a).unwrap());
    }
}

#[test]
fn lu_takes_constraints_that_each_hold_a_part_of_the_unknowns() {
    let (plain, parts) = (grid(SIDE, SIDE, 0.1), 8);
    let whole = bordered(&plain, &Vec::from_iter(0..parts));
    let kept = whole.triplets().filter(|&(i, j, _)| i.min(j) >= parts || i % parts == j % parts);
    let a = Csr::from_triplets(SIZE + parts, SIZE + parts, &Vec::from_iter(kept)).unwrap();
    let most = 2 * (Lu::new().factor(&plain).unwrap().stored() + 2 * parts * SIZE);
    assert_solves(&a, &Lu::new().budget(most, u64::MAX).factor(&a).unwrap());
}

#[test]
fn lu_finds_a_bordered_matrix_singular_or_over_its_budget() {
    let a = bordered(&grid(SIDE, SIDE, 0.1), &[0]);
    let zero_row = a.map(|i, _, value| if i == 50 { 0.0 } else { value }).unwrap();
    assert_eq!(Lu::new().factor(&zero_row).unwrap_err(), Error::ZeroPivot { row: 50 });
    let small = Lu::new().budget(a.nonzeros(), u64::MAX);
    assert!(matches!(small.factor(&a), Err(Error::OverBudget(_))));
}

#[test]
fn the_matching_takes_a_few_passes_whatever_the_weights() {
    let a = bordered(&grid(SIDE, SIDE, 0.0), &[0, 1]);
    let mut polls = 0;
    let mut count = || {
        polls += 1;
        false
    };
    // A poll stands for ten passes over this matrix.
    let ordering = interruptible(&mut count, || Ordering::new(&a)).unwrap();
    assert!(polls <= 1 && !ordering.structurally_singular(), "{polls} polls");
}
