use std::borrow::Cow;

use faer::sparse::{SparseColMat, SparseRowMat, SparseRowMatRef, SymbolicSparseRowMatRef, Triplet};
use nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix, na};
use reliab::linalg::{Dense, Error, SparseView};
use reliab::prelude::*;

/// Neither square nor symmetric, so that no transposition can hide.
const ROWS: [[f64; 3]; 2] = [[1.0, 0.0, 2.0], [0.0, 3.0, 4.0]];
const ENTRIES: [(usize, usize, f64); 4] = [(1, 2, 4.0), (0, 0, 1.0), (1, 1, 3.0), (0, 2, 2.0)];

#[track_caller]
fn assert_sparse(view: impl Operator<f64>, copy: Result<Csr<f64>, Error>) {
    assert_eq!(copy, Csr::from_dense(&ROWS));
    let mut y = Reliable::new([f64::NAN; 2]);
    Reliable::new(view).apply(&Reliable::new([1.0, 10.0, 100.0]), &mut y);
    assert_eq!(y.into_inner(), [201.0, 430.0]);
}

#[track_caller]
fn assert_dense(dense: Result<Dense<f64>, Error>, sparse: Result<Csr<f64>, Error>) {
    assert_eq!((dense, sparse), (Dense::from_rows(&ROWS), Csr::from_dense(&ROWS)));
}

#[track_caller]
fn assert_entries(entries: Cow<'_, [f64]>, expected: &[f64], borrowed: bool) {
    assert_eq!((&*entries, matches!(entries, Cow::Borrowed(_))), (expected, borrowed));
}

#[test]
fn from_faer() {
    let triplets = ENTRIES.map(|(i, j, value)| Triplet::new(i as u32, j as u32, value));
    let by_rows = SparseRowMat::try_new_from_triplets(2, 3, &triplets).unwrap();
    let by_columns = SparseColMat::try_new_from_triplets(2, 3, &triplets).unwrap();
    assert_sparse(SparseView::from(&by_rows), Csr::try_from(&by_rows));
    assert_sparse(SparseView::from(&by_columns), Csr::try_from(by_columns.as_ref()));

    // Rows with room to grow, whose gaps hold anything.
    let (offsets, indices) = ([1_usize, 4, 7], [9, 0, 2, 9, 1, 2, 9]);
    let pattern = SymbolicSparseRowMatRef::new_checked(2, 3, &offsets, Some(&[2, 2]), &indices);
    let roomy = SparseRowMatRef::new(pattern, &[f64::NAN, 1.0, 2.0, f64::NAN, 3.0, 4.0, f64::NAN]);
    assert_sparse(SparseView::from(roomy), Csr::try_from(roomy));
    assert_eq!(SparseView::from(roomy).validate(), Ok(()));

    let a = faer::Mat::from_fn(2, 3, |i, j| ROWS[i][j]);
    assert_dense(Dense::try_from(&a), Csr::try_from(a.as_ref()));
    assert_entries(a.col(2).as_entries(), &[2.0, 4.0], true);
    assert_entries(a.row(1).transpose().as_entries(), &ROWS[1], false);
    assert_entries(faer::col![5.0, 6.0].as_entries(), &[5.0, 6.0], true);
}

#[test]
fn from_sprs() {
    let (offsets, indices) = (vec![0_u64, 1, 3, 5], vec![1_i32, 0, 2, 1, 2]);
    let tall = sprs::CsMatI::new((3, 3), offsets, indices, vec![9.0, 1.0, 2.0, 3.0, 4.0]);
    let slice = tall.slice_outer(1..);
    assert_sparse(SparseView::from(&slice), Csr::try_from(&slice));
    let by_columns =
        sprs::CsMat::new_csc((2, 3), vec![0, 1, 2, 4], vec![0, 1, 0, 1], vec![1.0, 3.0, 2.0, 4.0]);
    assert_sparse(SparseView::from(&by_columns), Csr::try_from(&by_columns));

    assert_entries(slice.outer_view(0).unwrap().as_entries(), &ROWS[0], false);
    assert_entries(by_columns.outer_view(2).unwrap().as_entries(), &[2.0, 4.0], true);
}

#[test]
fn from_nalgebra() {
    let coo = CooMatrix::try_from_triplets_iter(2, 3, ENTRIES).unwrap();
    let (by_rows, by_columns) = (CsrMatrix::from(&coo), CscMatrix::from(&coo));
    assert_sparse(SparseView::from(&by_rows), Csr::try_from(&by_rows));
    assert_sparse(SparseView::from(&by_columns), Csr::try_from(&coo));
    assert!(Csr::try_from(&CooMatrix::<f64>::new(1 << 40, 1)).is_err());

    let a = na::DMatrix::from_fn(2, 3, |i, j| ROWS[i][j]);
    assert_dense(Dense::try_from(&a), Csr::try_from(&a.columns(0, 3)));
    assert_entries(a.column(2).as_entries(), &[2.0, 4.0], true);
    let x = na::DVector::from_vec(vec![5.0, 6.0, 7.0]);
    assert_entries(x.as_entries(), &[5.0, 6.0, 7.0], true);
    assert_entries(x.rows_with_step(0, 2, 1).as_entries(), &[5.0, 7.0], false);
}

#[test]
fn from_ndarray() {
    let a = ndarray::arr2(&ROWS);
    let transposed = ndarray::Array2::from_shape_fn((3, 2), |(j, i)| ROWS[i][j]);
    assert_dense(Dense::try_from(&a), Csr::try_from(&transposed.t()));
    assert_entries(a.row(1).as_entries(), &ROWS[1], true);
    assert_entries(a.column(2).as_entries(), &[2.0, 4.0], false);
    assert_entries(a.slice(ndarray::s![0, ..;-1]).as_entries(), &[2.0, 0.0, 1.0], false);

    let i = Complex::<f32>::I;
    assert_eq!(Csr::try_from(&ndarray::arr2(&[[i]])), Csr::from_diagonal(&[i]));
}

#[test]
fn dense_arrays_are_struck_refreshed_and_computed_with() {
    fn exposed<T: reliab::failable::Duplicate + PartialEq + std::fmt::Debug>(data: T) {
        let mut kept = Refreshable::new(data.duplicate());
        let mut runtime = Runtime::new(0).with(BitFlips::per_step(20.0).unwrap());
        let copy = runtime.install(|| {
            phase::run(&mut kept, |mut kept| {
                phase::step(&mut kept);
                kept.to_unreliable()
            })
        });
        assert_ne!(*copy.endorse("to see the damage"), data);
        assert_eq!(kept.into_inner(), data);
    }
    exposed(na::Vector3::new(1.0, 2.0, 3.0));
    exposed(na::DVector::from_element(5, 1.0));
    exposed(na::DMatrix::from_element(2, 3, 1.0_f32));
    exposed(ndarray::arr1(&[1.0, 2.0]));
    exposed(ndarray::arr2(&ROWS).slice_move(ndarray::s![.., ..;2]));

    let x = Unreliable::new(na::Vector2::new(3.0, 4.0));
    let mut y = Unreliable::new(ndarray::arr1(&[0.0; 2]));
    y.entries_mut().unwrap().axpy(2.0, x.entries());
    assert_eq!(*y.promote(Finite).unwrap(), ndarray::arr1(&[6.0, 8.0]));
}
