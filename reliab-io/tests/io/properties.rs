use proptest::collection::vec;
use proptest::num::{f32 as single, f64 as double};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use reliab_core::Complex;
use reliab_io::{self as io, AnyMatrix, AnyVector};

use crate::support::*;

fn config(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

fn finite() -> impl Strategy<Value = f64> {
    double::POSITIVE | double::NEGATIVE | double::NORMAL | double::SUBNORMAL | double::ZERO
}

fn bits(x: AnyVector) -> Vec<[u64; 2]> {
    x.into_complex().iter().map(|z| [z.re.to_bits(), z.im.to_bits()]).collect()
}

fn written<T: reliab_linalg::Scalar>(x: &[T]) -> AnyVector {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("x.mtx");
    io::write_vector(&path, x).unwrap();
    io::read_vector(&path).unwrap()
}

proptest! {
    #![proptest_config(config(32))]

    #[test]
    fn vectors_read_back_bit_for_bit(
        x in vec(finite(), 0..30),
        z in vec((finite(), finite()).prop_map(|(re, im)| Complex::new(re, im)), 0..30),
        s in vec(single::NORMAL | single::SUBNORMAL, 0..30),
    ) {
        prop_assert_eq!(bits(written(&x)), bits(AnyVector::Real(x)));
        prop_assert_eq!(bits(written(&z)), bits(AnyVector::Complex(z)));
        prop_assert_eq!(written(&s), AnyVector::Real(s.into_iter().map(f64::from).collect()));
    }

    #[test]
    fn our_own_tables_raise_no_doubt(
        rows in vec([(); 2].map(|()| prop_oneof![finite(), (-4000..4000).prop_map(|k| f64::from(k) / 8.0)]), 2..9),
    ) {
        let [x, y] = [0, 1].map(|j| Vec::from_iter(rows.iter().map(|row| row[j])));
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("x.csv");
        io::write_columns(&path, &[&x, &y]).unwrap();
        let found = columns(&io::Reader::new(), std::fs::read(path).unwrap()).unwrap();
        prop_assert_eq!(found, [x, y].map(AnyVector::Real));
    }

    #[test]
    fn entries_in_any_order_give_their_sum_and_read_back(
        mut entries in vec((0..7usize, 0..5usize, -9..9i32), 0..40),
        order in 0..3,
    ) {
        entries.sort_by_key(|&(i, j, _)| [0, i, j][order as usize]);
        let mut text = format!("{BANNER}7 5 {}\n", entries.len());
        let mut expected = [[0.0; 5]; 7];
        for (i, j, value) in entries {
            text += &format!("{} {} {value}\n", i + 1, j + 1);
            expected[i][j] += f64::from(value);
        }
        let a = real(text);
        prop_assert_eq!(dense(&a), expected);

        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.mtx");
        io::write_matrix(&path, &a).unwrap();
        let b = real(std::fs::read(path).unwrap());
        prop_assert_eq!((a.offsets(), a.indices(), a.values()), (b.offsets(), b.indices(), b.values()));
    }
}

fn samples() -> Vec<Vec<u8>> {
    vec![
        A0.into(),
        "%%MatrixMarket matrix array complex hermitian\n2 2\n1 0\n2 1\n3 0\n".into(),
        "%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n".into(),
        "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 3\n".into(),
        "%%MatrixMarket vector coordinate real general\n3 1\n2 1e308\n".into(),
        format!("\u{feff}{A0}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        gzip(A0),
        bzip2(A0),
        tar(&[("a/a.mtx", A0)])[..1024].into(),
    ]
}

proptest! {
    #![proptest_config(config(3000))]

    #[test]
    fn a_damaged_file_gives_a_finite_matrix_or_a_named_error(
        mut bytes in select(samples()),
        edits in vec((any::<Index>(), 0..3, prop_oneof![any::<u8>(), select(b"0129 \r\n%-.D")]), 1..4),
    ) {
        for (place, edit, byte) in edits {
            let place = place.index(bytes.len());
            match edit {
                0 => bytes[place] = byte,
                1 => bytes.insert(place, byte),
                _ => drop(bytes.remove(place)),
            }
        }
        match read(bytes).map(|file| file.matrix).map(AnyMatrix::into_complex) {
            Ok(a) => prop_assert!(a.values().iter().all(|z| z.is_finite())),
            Err(error) => prop_assert!(error.to_string().starts_with("a.mtx")),
        }
    }

    /// A comment at its end sends a line down the parser's slow path.
    #[test]
    fn a_comment_never_changes_what_a_line_means(
        line in "[ +]?[0-9]{1,4}[ \t.:/]{1,2}[0-9]{1,10}[ \t-]{1,2}[0-9.]{1,4}([eD+-]{1,2}[0-9]{0,3})? ?",
    ) {
        let outcome = |end| {
            let a = read(format!("{BANNER}999 2000000000 1\n{line}{end}\n% padding for the quick path\n")).ok()?;
            let a = a.matrix.into_complex();
            Some((a.offsets().to_vec(), a.indices().to_vec(), a.values().to_vec()))
        };
        prop_assert_eq!(outcome(""), outcome(" %"));
    }
}
