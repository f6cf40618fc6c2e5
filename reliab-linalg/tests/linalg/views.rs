use reliab_core::Reliable;
use reliab_linalg::{Apply, Csr, Error, Operator, SparseView, problems};

fn product(a: &impl Operator<f64>, x: &[f64]) -> Vec<f64> {
    let mut y = vec![f64::NAN; Reliable::from_ref(a).shape().0];
    Reliable::from_ref(a).apply(Reliable::from_ref(x), Reliable::from_mut(&mut y[..]));
    y
}

#[test]
fn both_orientations_take_unsorted_and_repeated_entries() {
    let (offsets, indices, values) = ([0, 3, 4], [2, 0, 2, 1], [1.0, 2.0, 3.0, 5.0]);
    let wide = SparseView::by_rows(2, 3, &offsets, &indices, &values).unwrap();
    let tall = SparseView::by_columns(3, 2, &offsets, &indices, &values).unwrap();
    assert_eq!(Csr::try_from(wide), Csr::from_dense(&[[2.0, 0.0, 4.0], [0.0, 5.0, 0.0]]));
    assert_eq!(Csr::try_from(tall), Csr::from_dense(&[[2.0, 0.0], [0.0, 5.0], [4.0, 0.0]]));
    assert_eq!(product(&wide, &[1.0, 10.0, 100.0]), [402.0, 50.0]);
    assert_eq!(product(&tall, &[1.0, 10.0]), [2.0, 50.0, 4.0]);

    let mut r = [f64::NAN; 2];
    assert!(wide.precise_residual(&[2e20, 0.0, -1e20], &[1.0, 2.0], &mut r));
    assert_eq!(r, [1.0, 2.0]);
}

#[test]
fn a_view_of_a_matrix_acts_like_it_on_many_threads() {
    let a = problems::poisson(24).unwrap();
    let view = SparseView::by_rows(a.rows(), a.columns(), a.offsets(), a.indices(), a.values());
    let x = Vec::from_iter((0..a.rows()).map(|i| (i % 17) as f64));
    let view = view.unwrap();
    assert_eq!(product(&view, &x), product(&a, &x));
    assert_eq!(view.norm_bound(), a.norm_bound());
}

#[test]
fn malformed_arrays_are_refused_by_name() {
    let cause = |offsets: &[i32], indices: &[i32]| {
        SparseView::by_columns(2, 2, offsets, indices, &[1.0; 2]).unwrap_err().to_string()
    };
    assert!(cause(&[], &[0, 1]).contains("2 columns need 3 offsets"));
    assert!(cause(&[0, 1, 2], &[0]).contains("1 indices for 2 values"));
    for offsets in [[0, 3, 2], [1, 2, 3], [0, -1, 2]] {
        assert!(cause(&offsets, &[0, 1]).contains("must rise"));
    }
    assert!(
        cause(&[0, 0, 2], &[-1, 0]).contains("column 2 has the index -1, but there are 2 rows")
    );
    let nan = SparseView::by_columns(2, 1, &[0, 1], &[1], &[f64::NAN]).unwrap();
    assert_eq!(nan.validate(), Err(Error::NotFinite { row: 1, column: 0 }));
}
