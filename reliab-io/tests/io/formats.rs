use reliab_core::Complex;
use reliab_io::AnyVector;

use crate::support::*;

fn file(rest: &str) -> String {
    format!("%%MatrixMarket {rest}")
}

#[test]
fn numbers_in_every_spelling() {
    for (word, value) in [
        (".45", 0.45),
        ("+1.5", 1.5),
        ("1.5D+02", 150.0),
        ("1.5d2", 150.0),
        ("-2.E-1", -0.2),
        ("0.15-101", 0.15e-101),
        ("\u{2212}3", -3.0),
        ("1e-400", 0.0),
        ("-999999999999999", -999999999999999.0),
        ("19223372036854775808", 19223372036854775808.0),
    ] {
        assert_eq!(
            real(format!("{BANNER}1 1 1\n1 1 {word}\n% padding for the quick path\n")).values(),
            [value],
            "{word}"
        );
    }
}

#[test]
fn indices_of_every_length_and_as_floats() {
    let columns: Vec<u32> = (1..=10).map(|n| "1234567890"[..n].parse().unwrap()).collect();
    let body: String = columns.iter().map(|j| format!("1 {j} 1.000000\n")).collect();
    let a = real(format!("{BANNER}1 2147483647 10\n{body}"));
    assert_eq!(a.indices(), columns.iter().map(|j| j - 1).collect::<Vec<_>>());
    assert_is_a0(A0.replace("2 1 2", "2.000e+00 +0000000001 2"));
}

#[test]
fn banners_in_any_case_indented_or_with_one_percent_sign() {
    assert_is_a0(A0.to_uppercase());
    assert_is_a0(A0.to_lowercase());
    assert_is_a0(format!("\n% a title\n \t{A0}"));
    assert_is_a0(&A0[1..]);
}

#[test]
fn comments_and_blank_lines_stand_anywhere() {
    assert_is_a0(A0.replace('\n', " % remark\n\n  %% more\n"));
    assert_is_a0(A0.replace(' ', " \t "));
    assert_is_a0(A0.trim_end());
    assert_is_a0(format!("{A0}\x1a"));
}

#[test]
fn a_pattern_holds_ones() {
    let a = real(file("matrix coordinate pattern symmetric\n2 2 2\n1 1\n2 1\n"));
    assert_eq!(dense(&a), [[1.0, 1.0], [1.0, 0.0]]);
}

#[test]
fn mirrors_are_negated_or_conjugated() {
    let (z, o) = (Complex::new(1.0, 2.0), Complex::new(0.0, 0.0));
    for (symmetry, image) in [("symmetric", z), ("skew-symmetric", -z), ("hermitian", z.conj())] {
        let a = complex(file(&format!("matrix coordinate complex {symmetry}\n2 2 1\n2 1 1 2\n")));
        assert_eq!(dense(&a), [[o, image], [z, o]]);
    }
}

#[test]
fn either_triangle_may_stand_for_the_other() {
    let a = real(file("matrix coordinate integer skew-symmetric\n3 3 2\n1 2 5\n3 2 7\n"));
    assert_eq!(dense(&a), [[0.0, 5.0, 0.0], [-5.0, 0.0, -7.0], [0.0, 7.0, 0.0]]);
}

#[test]
fn arrays_run_down_the_columns_and_store_no_zeros() {
    let a = real(file("matrix array real general\n2 3\n1\n2\n0\n4\n5\n6\n"));
    assert_eq!(dense(&a), [[1.0, 0.0, 5.0], [2.0, 4.0, 6.0]]);
    assert_eq!(a.nonzeros(), 5);
    let a = real(file("matrix array real symmetric\n2 2\n1\n2\n3\n"));
    assert_eq!(dense(&a), [[1.0, 2.0], [2.0, 3.0]]);
    let a = real(file("matrix array real skew-symmetric\n3 3\n1\n2\n3\n"));
    assert_eq!(dense(&a), [[0.0, -1.0, -2.0], [1.0, 0.0, -3.0], [2.0, 3.0, 0.0]]);
}

#[test]
fn repeats_are_summed_and_listed_zeros_kept() {
    let a = real(format!("{BANNER}3 2 4\n3 2 1\n3 1 0\n1 1 5\n3 2 2\n"));
    assert_eq!(a.offsets(), [0, 1, 1, 3]);
    assert_eq!((a.indices(), a.values()), (&[0, 0, 1][..], &[5.0, 0.0, 3.0][..]));
}

#[test]
fn a_matrix_may_be_empty() {
    assert_eq!(real(format!("{BANNER}0 0 0\n")).rows(), 0);
    assert_eq!(real(format!("{BANNER}3 2 0\n")).offsets(), [0; 4]);
    assert_eq!(real(file("matrix array real general\n0 2000000000\n")).nonzeros(), 0);
}

#[test]
fn vectors_in_every_form() {
    for text in [
        file("matrix array real general\n3 1\n6\n0\n8\n"),
        file("matrix array integer general\n1 3\n6\n0\n8\n"),
        file("matrix coordinate real general\n3 1 3\n3 1 5\n1 1 6\n3 1 3\n"),
        file("matrix coordinate real general\n1 3 2\n1 1 6\n1 3 8\n"),
        file("vector array real general\n3\n6\n0\n8\n"),
        file("vector coordinate real general\n3 2\n1 6\n3 8\n"),
        "6\n0\n8".into(),
        "\"6\",\n0,\n8,\n".into(),
        "\u{feff}# b\r\n 6.0\r\n\r\n0\r\n.8D1\r\n".into(),
    ] {
        assert_eq!(read_vector(&text).unwrap(), AnyVector::Real(vec![6.0, 0.0, 8.0]), "{text}");
    }
    let z = read_vector(file("matrix array complex general\n1 1\n1 -2\n")).unwrap();
    assert_eq!(z, AnyVector::Complex(vec![Complex::new(1.0, -2.0)]));
}
