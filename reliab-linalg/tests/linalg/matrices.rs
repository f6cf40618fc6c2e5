use reliab_core::Unreliable;
use reliab_linalg::{Csr, Error, MatrixFree, Operator, check::RepairGraph, problems};

use crate::support::*;

#[test]
fn unsorted_and_repeated_columns_are_sorted_and_summed() {
    let a =
        Csr::from_parts(2, 3, vec![0, 3, 4], vec![2, 0, 2, 1], vec![1.0, 2.0, 3.0, 5.0]).unwrap();
    assert_eq!(a, Csr::from_dense(&[[2.0, 0.0, 4.0], [0.0, 5.0, 0.0]]).unwrap());
}

#[test]
fn a_permuted_matrix_has_each_entry_at_its_new_place() {
    let a = problems::convection_diffusion(22).unwrap();
    let size = a.rows();
    let place = |i: usize| (i * 7919 + 3) % size;
    let mut order = vec![0; size];
    (0..size).for_each(|i| order[place(i)] = i as u32);
    let moved = Vec::from_iter(a.triplets().map(|(i, j, value)| (place(i), place(j), value)));
    assert_eq!(a.permuted(&order), Csr::from_triplets(size, size, &moved));
}

#[test]
fn malformed_arrays_are_refused_by_name() {
    let cause = |offsets: &[usize], indices: &[u32]| {
        Csr::from_parts(2, 2, offsets.to_vec(), indices.to_vec(), vec![1.0; 2])
            .unwrap_err()
            .to_string()
    };
    assert!(cause(&[0, 2], &[0, 1]).contains("3 offsets"));
    assert!(cause(&[0, 3, 2], &[0, 1]).contains("must rise"));
    assert!(cause(&[0, 1, 2], &[0, 2]).contains("row 2 has the index 2"));
    assert!(cause(&[0, 1, 1], &[0]).contains("1 indices for 2 values"));
    assert!(Csr::from_triplets(usize::MAX, 1, &[(0, 0, 1.0)]).is_err());
    let nan = Csr::from_dense(&[[1.0, f64::NAN]]).unwrap();
    assert_eq!(nan.validate(), Err(Error::NotFinite { row: 0, column: 1 }));
}

#[test]
fn the_grid_problems_have_their_stencil() {
    let a = problems::convection_diffusion(3).unwrap();
    let centre: Vec<_> = a.row_entries(13).collect();
    assert_eq!(
        centre,
        [(4, -3.5), (10, -6.0), (12, -11.0), (13, 23.5), (14, -1.0), (16, -1.0), (22, -1.0)]
    );
    assert_eq!(a.nonzeros(), 7 * 27 - 6 * 9);
    assert_eq!(problems::poisson(3).unwrap().norm_bound().map(f64::round), Some(12.0));
    assert!(problems::poisson(0).is_err() && problems::poisson(usize::MAX).is_err());
}

#[test]
fn a_closure_is_an_operator() {
    let swap =
        MatrixFree::new("a test", 2, |x: &[f64], y: &mut [f64]| y.copy_from_slice(&[x[1], x[0]]));
    assert_eq!(applied(&swap, &[1.0, 2.0]), [2.0, 1.0]);
}

#[test]
fn the_graph_repair_averages_coupled_entries() {
    let a =
        Csr::from_dense(&[[1.0, 0.0, 1.0, 1.0], [0.0, 1.0, 0.0, 0.0], [1.0; 4], [1.0; 4]]).unwrap();
    let z = Unreliable::new([f64::NAN, 100.0, 2.0, 4.0]).promote(RepairGraph(&a)).unwrap();
    assert_eq!(*z, [3.0, 100.0, 2.0, 4.0]);
}

#[test]
fn the_precise_residual_sees_what_rounding_hides() {
    let (a, x) = (Csr::from_dense(&[[1.0, 1.0, 1.0]]).unwrap(), [1e17, 3.0, -1e17]);
    let mut r = [0.0];
    assert!(a.precise_residual(&x, &[1.0], &mut r));
    assert_eq!(r, [-2.0]);
}

#[test]
fn both_formats_give_one_norm_bound() {
    let a = Numbers(3).matrix::<f64>(500, 2.0);
    let sliced = reliab_linalg::Sliced::new(&a).unwrap();
    assert!((sliced.norm_bound().unwrap() / a.norm_bound().unwrap() - 1.0).abs() < 1e-12);
}
