//! Harwell-Boeing and Rutherford-Boeing files.

use reliab_core::Complex;
use reliab_io::{AnyVector, Reader};

use crate::samples::{A, B, BOEING, ELEMENTS};
use crate::support::*;

/// A Rutherford-Boeing file with entries at (1, 1) and (2, 1).
fn file(kind: &str, format: &str, values: &str) -> String {
    format!("Title\n 3 1 1 1\n{kind} 2 2 2 0\n(3I2) (2I2) {format}\n 1 3 3\n 1 2\n{values}\n")
}

#[test]
fn fortran_s_formats() {
    for (format, values) in [
        ("(2E10.3)", " 0.150E+01-0.250E-01"),
        ("(1P,2D10.3)", " 1.500D+00-2.500D-02"),
        ("(1p2e10.3)", "      15.0-2.500e-02"),
        ("(SP,1P2E16.8)", " +1.50000000E+00 -2.50000000E-02"),
        ("(SS,BN,+1P,2E10.3)", " 1.500E+00-2.500E-02"),
        ("(S,RN,T3,E9.2,TR1,SPES9.2)", "**+1.50E+00*-2.50E-02"),
        ("(2F5.3)", " 1500  -25"),
        ("(2(1X,ES9.2))", "  1.50E+00 -2.50E-02"),
        ("(2E9.2)", " 0.15+001-0.25-001"),
        ("(2E9.2)", " 0.15E+ 1-0.25E- 1"),
        ("(E12.4E3)", " 0.1500E+001\n-0.2500E-001"),
        ("(2G8.2)", "     1.5  -0.025    CARD0007"),
        ("(2E25.16)", "1.5 -2.5e-2"),
    ] {
        let text = file("rua", format, values);
        for text in [text.replace('\n', "\r\n"), text] {
            assert_eq!(dense(&real(text)), [[1.5, 0.0], [-0.025, 0.0]], "{format}");
        }
    }
}

#[test]
fn each_field_and_symmetry() {
    assert_eq!(dense(&real(file("isa", "(2I3.2)", " 04 07"))), [[4.0, 7.0], [7.0, 0.0]]);
    assert_eq!(dense(&real(file("RZA", "(2F3.0)", " 0. 7."))), [[0.0, -7.0], [7.0, 0.0]]);
    let pattern = file("PSA", "", "").replace("3 1 1 1", "2 1 1 0");
    assert_eq!(dense(&real(pattern)), [[1.0, 1.0], [1.0, 0.0]]);
    let a = complex(file("CHA", "(3F3.0)", " 4. 0. 1.\n 2."));
    assert_eq!(a.values(), [4.0.into(), Complex::new(1.0, -2.0), Complex::new(1.0, 2.0)]);
}

#[test]
fn elements_are_assembled() {
    assert_eq!(dense(&real(ELEMENTS)), [[2.0, 1.0, 0.0], [1.0, 7.0, 4.0], [0.0, 4.0, 6.0]]);
    assert_eq!(read(ELEMENTS).unwrap().rhs, Some(AnyVector::Real(vec![1.0, 5.0, 4.0])));
    let general = "T\n3 1 1 1\nrue 2 1 2 4\n(2I2) (2I2) (4F3.0)\n 1 3\n 2 1\n 1. 2. 3. 4.\n";
    assert_eq!(dense(&real(general)), [[4.0, 2.0], [3.0, 1.0]]);
    let pattern =
        ELEMENTS.replace("RSE", "PSE").replace("4 1 1 1 1", "2 1 1 0 0").replace("M 1\n", "");
    assert_eq!(real(pattern).values(), [1.0; 7]);
    assert_refused(read(ELEMENTS.replace("4 6", "4 7")), Some(3), "the elements hold 6");
}

#[test]
fn several_right_hand_sides_full_or_compressed() {
    let head =
        |line| BOEING.replace("F                          1", line).replace(" 6.0-8.0\n", "");
    let full = head("FGX 2") + " 6.0-8.0\n 0.0 1.0\nguesses and solutions\n";
    let compressed = head("M 2 3") + "134\n122\n 6.0-8.0\n 1.0\n";
    for text in [full, compressed] {
        let expected = [B, [0.0, 1.0]].map(|x| AnyVector::Real(x.into()));
        assert_eq!(dense(&real(&text)), A);
        assert_eq!(read(&text).unwrap().rhs.unwrap(), expected[0]);
        assert_eq!(columns(&Reader::new(), &text).unwrap(), expected);
    }
}

#[test]
fn an_archive_holds_the_matrix_in_this_format() {
    let b = "%%MatrixMarket matrix array real general\n2 1\n1\n2\n";
    let found =
        read(gzip(tar(&[("a/a.rb", &file("rua", "(2I2)", " 1 2")), ("a/a_b.mtx", b)]))).unwrap();
    assert_eq!((found.matrix.rows(), found.rhs), (2, Some(AnyVector::Real(vec![1.0, 2.0]))));
}

#[test]
fn faults_name_their_line() {
    for (old, new, line, cause) in [
        ("12356", "13256", 6, "must rise"),
        ("12356", "12355", 6, "do not end at 6"),
        ("12122", "12132", 7, "the row 3 is outside 1 to 2"),
        ("+5.00D+00", "      NaN", 9, "NaN is not allowed"),
        ("+5.00D+00", "+5.0D+400", 9, "beyond the range"),
        ("(1P3D9.2)", "(3A9)", 4, "cannot be read"),
        ("(1P3D9.2)", "(9999(9999(9999D9.2)))", 4, "cannot be read"),
        ("RRA", "RSA", 3, "must be square"),
        ("   4   ", " 3000000000 ", 3, "over the limit"),
        ("F    ", "F 2000000000", 10, "the file ends after 2"),
    ] {
        assert_refused(read(BOEING.replace(old, new)), Some(line), cause);
    }
}
