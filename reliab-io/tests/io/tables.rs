//! Vectors as spreadsheets and data frames save them, and several vectors in one file.

use reliab_core::Complex;
use reliab_io::{AnyVector, Choice, Reader};

use crate::support::*;

const B: [f64; 3] = [1.5, -2.0, 30.25];

#[test]
fn one_vector_in_every_spelling() {
    for text in [
        ",0\n0,1.5\n1,-2.0\n2,30.25\n",
        "0\n1.5\n-2.0\n30.25\n",
        "load\n1.5\n-2\n30.25\n",
        "1.5,-2,30.25\n",
        "1.5 -2 30.25",
        "0,1,2\n1.5,-2,30.25\n",
        ",0,1,2\n0,1.5,-2,30.25\n",
        "\t0\n0\t1.5\n1\t-2.0\n2\t30.25\n",
        "node,load\n1.0,1.5\n2.0,-2\n3.0,30.25\n",
        "node,load\n10,1.5\n20,-2\n35,30.25\n",
        "\"\",\"x\"\n\"1\",1.5\n\"2\",-2\n\"3\",30.25\n",
        "\"x\"\n\"1\" 1.5\n\"2\" -2\n\"3\" 30.25\n",
        ",0\na,1.5\nb,-2\nc,30.25\n",
        "day,0\n2020-01-01,1.5\n2020-01-02,-2\n2020-01-03,30.25\n",
        "Load case 3, 2024\n\nforce\n1.5\n-2\n30.25\n",
        "sep=;\r\nBeam;;\r\nNr;Last\r\n1;1,5\r\n2;-2\r\n3;30,25\r\n;;\r\n",
        "sep=|\ni|b\n1|1.5\n2|-2\n3|30.25\n",
        ";Last\n;1,5\n;-2\n;30,25\n",
        "1,5\n-2\n30,25\n",
        "Last\n1,5\n-2,0\n30,25\n",
        "\"1,5\"\n\"-2,0\"\n\"30,25\"\n",
        "i\tb\n1\t1,5\n2\t-2,0\n3\t30,25\n",
        "1,5;-2;30,25\n",
    ] {
        let reader = Reader::new().expect_rows(3).checked(true);
        assert_eq!(columns(&reader, text).expect(text), [AnyVector::Real(B.into())], "{text}");
        for rows in [0..1, 1..3, 2..2] {
            let part = columns(&reader.clone().rows(rows.clone()), text).unwrap();
            assert_eq!(part, [AnyVector::Real(B[rows].into())], "{text}");
        }
    }
}

#[test]
fn several_columns_are_read_by_rows() {
    for text in [
        "%%MatrixMarket matrix array real general\n3 2\n1.5\n-2\n30.25\n4\n0\n6\n",
        "%%MatrixMarket matrix coordinate real general\n3 2 5\n3 2 6\n1 1 1.5\n2 1 -2\n3 1 30.25\n1 2 4\n",
        "1.5,4\n-2,0\n30.25,6\n",
        "0,1\n1.5,4\n-2,0\n30.25,6\n",
        ",a,b\n0,1.5,4\n1,-2,0\n2,30.25,6\n",
        "loads\n1.5 4\n-2 0\n30.25 6\n",
        "1,5 4\n-2 0\n30,25 6\n",
    ] {
        for rows in [0..3, 1..2] {
            let reader = Reader::new().expect_rows(3).rows(rows.clone()).checked(true);
            let expected = [B, [4.0, 0.0, 6.0]].map(|x| AnyVector::Real(x[rows.clone()].into()));
            assert_eq!(columns(&reader, text).expect(text), expected, "{text}");
        }
    }
}

#[test]
fn complex_cells() {
    let z =
        [(1.0, 2e-3), (-1.5, -2.0), (0.0, 3.0), (4.0, 0.0)].map(|(re, im)| Complex::new(re, im));
    let text = "z\n (1+2e-3j)\n-1.5-2i\n3j\n4\n";
    assert_eq!(read_vector(text).unwrap(), AnyVector::Complex(z.into()));
}

#[test]
fn a_value_too_many_is_no_header() {
    let length =
        |text: &'static str| Reader::new().expect_rows(2).columns(&mut source(text)).unwrap().rows;
    assert_eq!([length("0\n1\n2\n"), length("0.0\n1\n2\n"), length("0\n1\n")], [2, 3, 2]);
}

#[test]
fn two_meanings_are_refused_until_one_is_chosen() {
    let real = |x: &[f64]| AnyVector::Real(x.into());
    type Choose = fn(Reader, bool) -> Reader;
    let choices: [(_, _, Choose, _, _); 5] = [
        ("3,5\n7,25\n", Choice::DecimalComma, Reader::decimal_comma, [3.5, 7.25], [3.0, 7.0]),
        ("1,5\n2,7\n", Choice::DecimalComma, Reader::decimal_comma, [1.5, 2.7], [0.0; 2]),
        ("1 5\n2 7\n", Choice::IndexColumn, Reader::index_column, [5.0, 7.0], [1.0, 2.0]),
        (",b\n1,5.0\n0,7.0\n", Choice::IndexColumn, Reader::index_column, [5.0, 7.0], [1.0, 0.0]),
        (
            "\"1,250\"\n\"2,500\"\n",
            Choice::DecimalComma,
            Reader::decimal_comma,
            [1.25, 2.5],
            [1250.0, 2500.0],
        ),
    ];
    for (text, choice, choose, yes, no) in choices {
        assert_eq!(columns(&Reader::new(), text).unwrap_err().choice(), Some(choice), "{text}");
        let first =
            |answer| columns(&choose(Reader::new(), answer), text).ok().map(|x| x[0].clone());
        assert_eq!(first(true), Some(real(&yes)), "{text}");
        assert_eq!(first(false), (no != [0.0; 2]).then(|| real(&no)), "{text}");
    }
    let text = "0\n1.5\n";
    assert_eq!(columns(&Reader::new(), text).unwrap_err().choice(), Some(Choice::Header));
    assert_eq!(columns(&Reader::new().header(true), text).unwrap(), [real(&[1.5])]);
    assert_eq!(read_vector(text).unwrap(), real(&[0.0, 1.5]));
}

#[test]
fn bad_tables_name_their_line() {
    for (text, line, cause) in [
        ("a,b\n1.5,2\n3.5\n", 3, "expected 2 cells a line, as on line 2"),
        ("1.5,2,3\n1.5,,3\n", 2, "a cell is empty"),
        ("1.5x\n2\n", 1, "`1.5x` is not a number"),
        ("1.5,2\n3.5,4\nMean,3\n", 3, "`Mean` is not a number"),
        ("1;1,5\n2;1.20\n", 2, "decimal commas"),
        ("b\n1\n\"\"\n", 3, "a cell is empty"),
        ("only words\n", 1, "formats that are read"),
    ] {
        assert_refused(columns(&Reader::new(), text), Some(line), cause);
    }
    assert_refused(columns(&Reader::new(), "node,load\n1,\n2,\n"), Some(2), "empty in column 2");
    assert_refused(columns(&Reader::new(), "node\n1\n2\n"), None, "(`node`) numbers the rows");
    let long = "1.5\n".repeat(100_000) + "x\n";
    assert_refused(columns(&Reader::new(), long), Some(100_001), "`x`");
}

#[test]
fn declared_sizes_allocate_nothing() {
    let hollow = |sizes| format!("{BANNER}{sizes} 1\n1 1 1\n");
    let reader = Reader::new().most_empty_rows(1000).checked(true);
    let matrix = reader.matrix(&mut source(hollow("100000000 100000000")));
    assert_refused(matrix, Some(2), "99999999 empty rows, which would take 800 MB");
    assert_refused(columns(&reader, hollow("100000 100000")), Some(2), "empty cells");
    assert_refused(columns(&reader, hollow("2 1000000")), Some(2), "1000000 vectors");
    let found = reader.expect_rows(3).columns(&mut source(hollow("100000000 1"))).unwrap();
    assert_eq!((found.rows, found.columns[0].data.len()), (100_000_000, 0));
}
