//! Checked reading as its caller sees it.

use reliab_core::protect::Digest;
use reliab_io::{AnyMatrix, Reader};

use crate::support::*;

#[test]
fn a_stream_is_read_again_and_the_digest_is_the_data_s() {
    let repeats = A0.replace("2 2 4", "2 2 5").replace("1 1 4", "1 1 1\n1 1 3");
    for bytes in [A0.into(), repeats.into(), bzip2(A0), gzip(tar(&[("a/a.mtx", A0)]))] {
        let source = &mut source(bytes);
        for _ in 0..2 {
            let found = Reader::new().checked(true).matrix(source).unwrap().matrix;
            assert_eq!(found.digest, Some(Digest::of(&real(A0))));
            assert!(matches!(found.data, AnyMatrix::Real(a) if a == real(A0)));
        }
    }
    assert_eq!(Reader::new().matrix(&mut source(A0)).unwrap().matrix.digest, None);
}

#[test]
fn a_refusal_is_the_same() {
    let reader = Reader::new().checked(true);
    assert_refused(reader.matrix(&mut source(A0.replace("2 1 2", "2 1 x"))), Some(5), "`x`");
}

#[test]
fn damage_does_not_pass_into_a_complex_copy() {
    let mut found = Reader::new().checked(true).matrix(&mut source(A0)).unwrap().matrix;
    let wide = found.clone().into_complex().unwrap().unwrap();
    assert_eq!(wide.digest, Some(Digest::of(&complex(A0))));
    let AnyMatrix::Real(a) = &mut found.data else { panic!("the matrix is real") };
    a.values_mut()[2] = 2.0_f64.next_up();
    assert!(found.into_complex().unwrap().is_none());
}
