//! NumPy's, SciPy's, PETSc's and MATLAB's files.

use reliab_core::Complex;
use reliab_io::{AnyVector, Choice, Reader, Source};
use reliab_linalg::Part;

use crate::samples::*;
use crate::support::*;

fn vector(x: &[f64]) -> AnyVector {
    AnyVector::Real(x.into())
}

fn with_negative(x: f64) -> Complex<f64> {
    Complex::new(x, -x)
}

#[test]
fn each_system_is_read_from_a_file_or_a_pipe_packed_or_not_in_any_part() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for bytes in systems().into_iter().flat_map(|it| [gzip(&it), bzip2(&it), it]) {
        std::fs::write(&file, &bytes).unwrap();
        for mut source in [source(&bytes), Source::open(&file).unwrap()] {
            for part in [Part::WHOLE, Part::new(0, 2), Part::new(1, 2), Part::new(2, 5)] {
                let found = Reader::new().checked(true).part(part).matrix(&mut source).unwrap();
                assert!(found.matrix.digest.is_some());
                let rows = dense(&found.matrix.data.into_complex());
                assert!(
                    rows.concat().into_iter().eq(A[part.of(2)].concat().iter().map(Complex::from))
                );
                assert_eq!(found.rhs.unwrap().data, vector(&B[part.of(2)]));
            }
        }
        assert_eq!(read_vector(&bytes).unwrap(), vector(&B));
        assert_eq!(columns(&Reader::new().expect_rows(2), &bytes).unwrap(), [vector(&B)]);
    }
}

/// A file that ends between two of its arrays is a sound one without the second.
#[test]
fn a_cut_file_is_refused() {
    for bytes in systems() {
        let whole = bytes.trim_ascii_end().len();
        let accepted: Vec<_> = (0..whole).filter_map(|len| read(&bytes[..len]).ok()).collect();
        assert!(accepted.len() <= 1 && accepted.iter().all(|it| it.rhs.is_none()), "{accepted:?}");
    }
}

#[test]
fn npy_of_any_type_and_order() {
    let by_columns: Vec<_> = (0..8).map(|k| A[k % 2][k / 2]).collect();
    for dtype in
        ["<f8", ">f8", "<f4", ">f4", "|i1", "|u1", ">i2", "<u2", "<i4", ">u4", ">i8", "<u8"]
    {
        assert_eq!(dense(&real(npy(dtype, "2, 4", &A.concat()))), A, "{dtype}");
        assert_eq!(dense(&real(raw_npy(dtype, true, "2L, 4L", &numbers(dtype, &by_columns)))), A);
    }
    for dtype in ["<c16", ">c8"] {
        let z = AnyVector::Complex(vec![Complex::new(6.0, -8.0)]);
        assert_eq!(read_vector(npy(dtype, "1,", &B)).unwrap(), z);
    }
    let halves = raw_npy("<f2", false, "3,", &[0, 0x3e, 0, 0xc0, 1, 0]);
    assert_eq!(read_vector(halves).unwrap(), vector(&[1.5, -2.0, 2_f64.powi(-24)]));
    let found = columns(&Reader::new().rows(1..2), npy("<f8", "2, 4", &A.concat())).unwrap();
    assert_eq!(found, A[1].map(|x| vector(&[x])));
}

#[test]
fn each_sparse_layout() {
    for members in scipy_layouts() {
        for deflated in [false, true] {
            assert_eq!(dense(&real(npz(&members, deflated))), A);
        }
    }
}

#[test]
fn nothing_is_unpickled() {
    let objects = raw_npy("|O", false, "", b"\x80\x04N.");
    assert_refused(read(&objects), None, "pickled objects");
    assert_refused(read(npz(&vec![("a", objects.clone())], true)), None, "pickled objects");
    let system = npz(&vec![("A", objects.clone()), ("b", flat("<f8", &B))], false);
    assert_refused(read(&system), None, "`A` holds pickled objects");
    assert_refused(Reader::new().contents(&mut source(&system)), None, "pickled objects");
    assert_eq!(read_vector(system).unwrap(), vector(&B));
    let system = npz(&vec![("A", npy("<f8", "2, 2", &A[0])), ("b", objects)], false);
    assert!(read(&system).unwrap().notes[0].to_string().contains("`b` holds pickled objects"));
    assert_refused(read_vector(system), None, "`b` holds pickled objects");
    assert_refused(read(b"\x80\x05\x95"), None, "pickle");
}

#[test]
fn bad_arrays_are_named() {
    assert_refused(read(npy("<f8", "2, 2, 2", &A.concat())), None, "3 dimensions");
    assert_refused(read(raw_npy("<U1", false, "1,", &[0; 4])), None, "the type `<U1`");
    assert_refused(read(npy("<f8", "2, 1", &[1.0, f64::NAN])), None, "(2, 1) is NaN");
    assert_refused(read(npy("<f8", "1,", &B)), None, "too long");
    for (name, content, cause) in [
        ("indices", flat("<i4", &[0.0, 2.0, 1.0, 2.0, 4.0]), "index 4 is outside 0 to 3"),
        ("indices", flat("<i4", &[0.0, 2.0, -1.0, 2.0, 3.0]), "index -1 is outside"),
        ("indices", flat("<f8", &[0.0; 5]), "as an integer"),
        ("indptr", flat("<i4", &[0.0, 6.0, 5.0]), "must rise"),
        ("indptr", flat("<i4", &[0.0, 5.0]), "has 2 values, and needs 3"),
        ("data", flat("<f8", &[1.0, 1.0, f64::INFINITY, 1.0, 1.0]), "(2, 2) is inf"),
        ("shape", flat("<i8", &[3e9, 4.0]), "limit of 2147483647"),
        ("shape", flat("<i8", &[2e9, 4.0]), "empty rows"),
        ("format", raw_npy("|S3", false, "", b"lil"), "`lil`"),
    ] {
        let mut members = scipy_layouts().swap_remove(0);
        members.iter_mut().find(|member| member.0 == name).unwrap().1 = content;
        assert_refused(read(npz(&members, true)), None, cause);
    }
}

#[test]
fn damage_shows_in_a_container_s_checksum() {
    let mut zip = npz(&vec![("x", flat("<f8", &[1.5]))], false);
    let place = zip.windows(8).position(|it| it == 1.5_f64.to_le_bytes()).unwrap();
    zip[place] ^= 1;
    assert_refused(read(zip), None, "checksum");
    let mut mat = Mat('<').file(&[Mat('<').sparse("A", false)], true);
    *mat.last_mut().unwrap() ^= 1;
    assert_refused(read(mat), None, "damaged");
}

#[test]
fn complex_values_are_told_from_real_ones() {
    let expected = A.map(|row| row.map(with_negative));
    for index in [">i4", ">i8"] {
        assert_eq!(dense(&complex(petsc_mat(index, true))), expected);
        let b = read([petsc_mat(index, true), petsc_vec(index, &B, true)].concat()).unwrap().rhs;
        assert_eq!(b, Some(AnyVector::Complex(B.map(with_negative).into())));
    }
    assert_eq!(dense(&complex(Mat('>').file(&[Mat('>').sparse("A", true)], true))), expected);
}

#[test]
fn real_vectors_may_follow_a_complex_system_but_half_a_vector_may_not() {
    let system = [petsc_mat(">i4", true), petsc_vec(">i4", &B, true)].concat();
    assert_refused(read(&system[..system.len() - 16]), None, "cut short");
    let b = read([system, petsc_vec(">i4", &[1.0; 7], false).repeat(2)].concat()).unwrap().rhs;
    assert_eq!(b, Some(AnyVector::Complex(B.map(with_negative).into())));
}

#[test]
fn petsc_s_other_objects() {
    let vec = |x: &[f64]| petsc_vec(">i4", x, false);
    let matrix =
        [numbers(">i4", &[1_211_216.0, 2.0, 4.0, -1.0]), numbers(">f8", &A.concat())].concat();
    let file = [matrix, integers(">i4", &[1_211_218, 2, 1, 0]), vec(&B), vec(&[1.0, 2.0])].concat();
    assert_eq!(
        (dense(&real(&file)), read(&file).unwrap().rhs),
        (A.map(Vec::from).into(), Some(vector(&B)))
    );
    assert_eq!(read_vector(&file).unwrap_err().choice(), Some(Choice::VectorName));
    assert_eq!(columns(&Reader::new().vector_name("4"), file).unwrap(), [vector(&[1.0, 2.0])]);
    let two = columns(&Reader::new(), [vec(&B), vec(&[1.0, 2.0])].concat()).unwrap();
    assert_eq!(two, [vector(&B), vector(&[1.0, 2.0])]);
}

#[test]
fn several_candidates_are_listed_until_one_is_chosen() {
    let mat = Mat('<');
    let (b, rhs) = (mat.dense("b", &[2, 1], &B), mat.dense("rhs", &[2, 1], &[1.0, 2.0]));
    let file = mat.file(&[mat.sparse("K", false), mat.sparse("M", true), b, rhs], true);
    let system = |reader: Reader| reader.matrix(&mut source(&file));
    assert_refused(system(Reader::new()), None, "several matrices: `K` (2 x 4), `M` (2 x 4)");
    assert_eq!(system(Reader::new()).unwrap_err().choice(), Some(Choice::MatrixName));
    assert_refused(system(Reader::new().matrix_name("A")), None, "no array is called `A`");
    let reader = Reader::new().matrix_name("K");
    assert_eq!(system(reader.clone()).unwrap_err().choice(), Some(Choice::VectorName));
    assert_eq!(system(reader.vector_name("rhs")).unwrap().rhs.unwrap().data, vector(&[1.0, 2.0]));
    let field =
        Reader::new().matrix_name("M").matrix(&mut source(mat.file(&[mat.problem()], true)));
    assert_eq!(field.unwrap().matrix.data.columns(), 2);
}

#[test]
fn matlab_7_3_is_told_how_to_save() {
    let header = format!("{:124}\0\x02IM", "MATLAB 7.3 MAT-file, Platform: GLNXA64");
    assert_refused(read(header), None, "'-v7'");
}
