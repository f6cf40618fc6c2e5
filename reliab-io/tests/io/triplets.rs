//! Matrices in text without a banner.

use reliab_core::Complex;
use reliab_io::{Choice, Reader};

use crate::support::*;

#[test]
fn one_matrix_in_every_spelling() {
    for text in [
        "0 0 4\n0 1 1\n1 0 2\n1 1 3\n",
        "1 1 4\n2 2 3\n1 2 1\n2 1 2.0",
        "% from MATLAB\n1.0e+00 1.0e+00 4\n1.0e+00 2.0e+00 1\n2.0e+00 1.0e+00 2\n2.0e+00 2.0e+00 3\n",
        "2 2 4\n1 1 4\n1 2 1\n2 1 2\n2 2 3\n",
        "2 2 4\n0 0 4\n0 1 1\n1 0 2\n1 1 3\n",
        "2 2\n1 1 4\n1 2 1\n2 1 2\n2 2 3\n",
        "row,col,value\n0,0,4\n0,1,1\n1,0,2\n1,1,3\n",
        "Value,Col,Row\n4,0,0\n1,1,0\n2,0,1\n3,1,1\n",
        "id,i,j,a\n1,0,0,4\n2,0,1,1\n3,1,0,2\n4,1,1,3\n",
        ",row,col,data\n0,0,0,4.0\n1,0,1,1.0\n2,1,0,2.0\n3,1,1,3.0\n",
        "\"\",\"i\",\"j\",\"x\"\n\"1\",1,1,4\n\"2\",1,2,1\n\"3\",2,1,2\n\"4\",2,2,3\n",
        "sep=;\r\nStiffness;;\r\ni;j;a\r\n1;1;1,5\r\n1;2;1\r\n2;1;2\r\n2;2;3\r\n1;1;2,5\r\n",
        "4.0 1.0\n2.0 3.0\n",
    ] {
        assert_eq!(dense(&real(text)), [[4.0, 1.0], [2.0, 3.0]], "{text}");
    }
    assert_eq!(real("1 1 2\n2 2 3\n3 3 4.5\n").values(), [2.0, 3.0, 4.5]);
    assert_eq!(complex("1 1 2 -3\n").values(), [Complex::new(2.0, -3.0)]);
}

#[test]
fn two_meanings_are_refused_until_one_is_chosen() {
    type Choose = fn(Reader, bool) -> Reader;
    for (text, choice, choose, yes, no) in [
        ("2 3 1.5\n4 2 2.5\n", Choice::OneBased, Reader::one_based as Choose, (4, 3), (5, 4)),
        ("4 1 0\n1 4 1\n0 1 4\n", Choice::Triplets, Reader::triplets, (5, 5), (3, 3)),
        ("0,1,2\n1,0,1.5\n", Choice::Header, Reader::header, (2, 1), (2, 2)),
        ("3 3 1\n0 0 1.5\n", Choice::Header, Reader::header, (3, 3), (4, 4)),
    ] {
        assert_eq!(read(text).unwrap_err().choice(), Some(choice), "{text}");
        let shape = |answer| {
            let a = choose(Reader::new(), answer).matrix(&mut source(text)).unwrap().matrix.data;
            (a.rows(), a.columns())
        };
        assert_eq!([shape(true), shape(false)], [yes, no], "{text}");
    }
}

#[test]
fn faults_name_their_line() {
    for (text, line, cause) in [
        ("1 1 4\n2 2\n", Some(2), "expected 3 cells"),
        ("i,j,a\n1,1,about 4\n2,2,3\n", Some(2), "`about 4` is not a number"),
        ("i,j,a\n1,1,NA\n2,2,3\n", Some(2), "`NA` is not a number"),
        ("i,j,a\n\u{ff11},\u{ff11},\u{ff14}\n2,2,3\n", Some(2), "is not a number"),
        ("i,j,a\n2,2,\n1,1,3\n", Some(2), "a cell is empty"),
        ("i,j,a,weight\n1,1,4,1\n", None, "(`weight`) is one too many"),
        ("1,1,about 4\n2,2,3\n", Some(1), "a cell that is no number"),
        ("1 1 4\n2 -2 3\n", Some(2), "is negative"),
        ("1 1 4\n2.5 2 3\n", Some(2), "not a whole number"),
        ("1 1 4\n2 2 nan\n", Some(2), "NaN is not allowed"),
        ("1 1 4\n3000000000 2 3\n", Some(2), "over the limit"),
        ("1 1 4\n2000000000 2 3\n", None, "empty rows"),
        ("2 2\n1 1 4\n3 2 1\n", Some(1), "past these sizes"),
    ] {
        assert_refused(read(text), line, cause);
    }
}
