//! Files that a careless reader takes for other numbers. Each is read as its writer meant, or is
//! refused with the option that makes it so.

use reliab_core::Complex;
use reliab_io::{AnyVector, Choice, Reader, Symmetry};
use reliab_linalg::Part;

use crate::support::*;

const K: [[f64; 3]; 3] = [[4.0, 1.0, 0.0], [1.0, 5.0, 2.0], [0.0, 2.0, 6.0]];

fn three() -> Reader {
    Reader::new().expect_rows(3).checked(true)
}

fn reals<const N: usize>(all: &[[f64; N]]) -> Vec<AnyVector> {
    all.iter().map(|x| AnyVector::Real(x.into())).collect()
}

fn answer(reader: Reader, choice: Choice, yes: bool) -> Reader {
    match choice {
        Choice::DecimalComma => reader.decimal_comma(yes),
        Choice::Thousands => reader.thousands(yes),
        Choice::IndexColumn => reader.index_column(yes),
        Choice::Header => reader.header(yes),
        Choice::Triplets => reader.triplets(yes),
        other => panic!("{other:?} is no question of yes or no"),
    }
}

/// The vectors, after each of these questions has been asked and answered in turn.
#[track_caller]
fn settled(text: &str, answers: &[(Choice, bool)]) -> Vec<AnyVector> {
    let reader = answers.iter().fold(three(), |reader, &(choice, yes)| {
        assert_eq!(columns(&reader, text).expect_err(text).choice(), Some(choice), "{text}");
        answer(reader, choice, yes)
    });
    columns(&reader, text).expect(text)
}

fn matrix(reader: Reader, text: &str) -> Vec<Vec<Complex<f64>>> {
    dense(&reader.matrix(&mut source(text)).expect(text).matrix.data.into_complex())
}

fn diagonal(values: [f64; 3]) -> Vec<Vec<Complex<f64>>> {
    let entry = |i, j| if i == j { Complex::from(values[j]) } else { Complex::ZERO };
    (0..3).map(|i| (0..3).map(|j| entry(i, j)).collect()).collect()
}

fn notes(text: &str) -> Vec<String> {
    three().columns(&mut source(text)).expect(text).notes.iter().map(|it| it.to_string()).collect()
}

#[test]
fn thousands_that_have_one_meaning() {
    for text in [
        "12\u{202f}000,5\n1\u{202f}500,25\n300\n",
        "12\u{202f}000,5\n1\u{202f}500,25\n300,0\n",
        "12 000,5\n1 500,25\n300\n",
        "12\u{a0}000.5\n1\u{a0}500.25\n300\n",
        "12'000.5\n1'500.25\n300\n",
        "12,000.5\n1,500.25\n300\n",
        "12.000,5\n1.500,25\n300\n",
        "id;Last\n1;12.000,5\n2;1.500,25\n3;300\n",
        "id;load\n1;12,000.5\n2;1,500.25\n3;300\n",
        "id,load\n1,\"12,000.5\"\n2,\"1,500.25\"\n3,300\n",
        "id,load\n1,12 000.5\n2,1 500.25\n3,300\n",
        "id\tmy load\n1\t12 000,5\n2\t1 500,25\n3\t300\n",
        "id load\n1 12\u{a0}000,5\n2 1\u{a0}500,25\n3 300\n",
    ] {
        assert_eq!(settled(text, &[]), reals(&[[12000.5, 1500.25, 300.0]]), "{text}");
    }
    for text in ["1.000.000\n2.500\n300\n", "1,000,000\n2,500\n300\n", "1 000 000\n2 500\n300\n"] {
        assert_eq!(settled(text, &[]), reals(&[[1e6, 2500.0, 300.0]]), "{text}");
    }
}

#[test]
fn thousands_that_could_be_decimals_or_cells() {
    use Choice::{DecimalComma, Thousands};
    let (large, small) = ([1250.0, 2500.0, 300.0], [1.25, 2.5, 300.0]);
    for (text, comma) in [
        ("id;Last\n1;1.250\n2;2.500\n3;300\n", false),
        ("id\tLast\n1\t1.250\n2\t2.500\n3\t300\n", false),
        ("id,load\n1,1.250\n2,2.500\n3,300\n", false),
        ("1.250\n2.500\n300\n", false),
        ("id;load\n1;1,250\n2;2,500\n3;300\n", true),
        ("1,250\n2,500\n300\n", true),
        ("id,load\n1,1,250\n2,2,500\n3,300\n", true),
    ] {
        assert_eq!(settled(text, &[(DecimalComma, comma)]), reals(&[small]), "{text}");
        assert_eq!(columns(&three().thousands(true), text).expect(text), reals(&[large]), "{text}");
    }
    let text = "id;Last\n1;1.000\n2;2.500\n3;3.000\n";
    assert_eq!(settled(text, &[(DecimalComma, true)]), reals(&[[1000.0, 2500.0, 3000.0]]));
    for text in ["12 250\n7 500\n9 125\n", "12,250\n7,500\n9,125\n"] {
        assert_eq!(settled(text, &[(Thousands, true)]), reals(&[[12250.0, 7500.0, 9125.0]]));
        let apart = columns(&three().decimal_comma(false).thousands(false), text).unwrap();
        assert_eq!(apart, reals(&[[12.0, 7.0, 9.0], [250.0, 500.0, 125.0]]));
    }
    let text = "id,load\n1,1,250.5\n2,2,500.5\n3,300\n";
    assert_eq!(settled(text, &[(Thousands, true)]), reals(&[[1250.5, 2500.5, 300.0]]));
    assert_refused(columns(&three(), "7 12 000\n5 13 500\n6 1 500\n"), Some(1), "starts with 0");
    for text in
        ["54 446  14 966\n79 122  41 803\n67 998  8 155\n", "8,5, 1,25\n7,5, 2,5\n6,5, 3,5\n"]
    {
        assert_eq!(settled(text, &[(Thousands, false)]).len(), 4);
    }
}

#[test]
fn a_fixed_format_has_decimal_points() {
    assert_eq!(settled("1.250\n2.500\n3.000\n", &[]), reals(&[[1.25, 2.5, 3.0]]));
    assert!(notes("1.250\n2.500\n3.000\n")[0].contains("decimals, not thousands"));
    let both = reals(&[[10.0, 20.0, 35.0], [1.25, 2.5, 3.0]]);
    assert_eq!(settled("10 1.250\n20 2.500\n35 3.000\n", &[]), both);
    assert_eq!(matrix(three(), "1 1 4.125\n2 2 1\n3 3 2\n"), diagonal([4.125, 1.0, 2.0]));
}

#[test]
fn a_mark_that_shows_late_is_heeded() {
    let table = |first: &str, last: &str| format!("{};{last}\n", format!(";{first}\n").repeat(999));
    let read = |text| columns(&Reader::new(), text);
    let ends = |first, last| match &read(table(first, last)).unwrap()[..] {
        [AnyVector::Real(x)] => [x[0], x[999]],
        other => panic!("{other:?}"),
    };
    assert_eq!([ends("7", "1,5"), ends("1,250", "1,5")], [[7.0, 1.5], [1.25, 1.5]]);
    assert_eq!(read(table("1.250", "1,5")).unwrap_err().choice(), Some(Choice::DecimalComma));
    assert_refused(read(table("1.5", "1,5")), Some(1000), "does not fit the decimal points");
}

#[test]
fn percentages() {
    for text in [
        "5 %\n10 %\n15.5 %\n",
        "5%\n10%\n15.5%\n",
        "5\u{a0}%\n10\u{a0}%\n15,5\u{a0}%\n",
        "id;share %;remark\n1;5 %;low\n2;10 %;\n3;15,5 %;high\n",
        "5 % 10 % 15.5 %\n",
        "\"5 %\"\n\"10 %\"\n0.155 % a comment\n",
    ] {
        assert_eq!(settled(text, &[]), reals(&[[0.05, 0.1, 0.155]]), "{text}");
    }
}

#[test]
fn a_factor_or_a_value_is_no_title() {
    for factor in ["   1.0e+03 *", "b =\n\n   1.0e+03 *", "rhs = 1000 *", "x 1e3", "×10^3", "1e3 ×"]
    {
        let text = format!("{factor}\n\n  1.0000\n  2.5000\n  3.0000\n");
        for reader in [three(), three().header(true)] {
            let error = columns(&reader, &text).expect_err(&text).to_string();
            assert!(error.contains("could be a factor"), "{error}");
        }
    }
    let text = "Common scale factor is 1000\n1.5\n2.5\n0.5\n";
    assert_eq!(settled(text, &[(Choice::Header, true)]), reals(&[[1.5, 2.5, 0.5]]));
    for text in ["name,load\na,about 7\nb,2.5\n", "load\nabout 1.5\n2.5\n"] {
        assert_refused(columns(&three(), text), Some(2), "a cell that is no number");
    }
    assert_refused(columns(&three(), "1.5,\"wind\n2.5,snow\n"), Some(1), "not closed");
    let text = "2024;loads\n1,5;7\n2,5;8\n0,5;9\n";
    assert_eq!(
        settled(text, &[(Choice::Header, true)]),
        reals(&[[1.5, 2.5, 0.5], [7.0, 8.0, 9.0]])
    );
    assert_refused(columns(&three(), "b\n0\n1\n2\n3\n"), Some(2), "could be data");
}

#[test]
fn sparse_vectors_as_triplets() {
    let octave = "# name: b\n# type: sparse matrix\n# nnz: 3\n# rows: 3\n# columns: 1\n";
    let text = format!("{octave}1 1 1.5\n2 1 2.5\n3 1 3.5\n");
    assert_eq!(settled(&text, &[(Choice::Triplets, true)]), reals(&[[1.5, 2.5, 3.5]]));
    for text in ["1 1 1.5\n2 1 2.5\n", "0 0 1.5\n0 1 2.5\n"] {
        assert_eq!(settled(text, &[(Choice::Triplets, true)]), reals(&[[1.5, 2.5, 0.0]]));
    }
    let both = reals(&[[1.5, 0.0, 2.5], [0.0, 7.0, 0.0]]);
    assert_eq!(settled("1 1 1.5\n3 1 2.5\n2 2 7\n", &[(Choice::Triplets, true)]), both);
    assert_eq!(settled("row,col,value\n1,1,1.5\n3,1,2.5\n2,2,7\n", &[]), both);
    let two = format!("{octave}1 1 4\n2 2 5\n\n{}1 1 1.5\n", octave.replace(": b", ": f"));
    assert_refused(read(two), Some(10), "a second table begins");
}

#[test]
fn a_header_that_is_one_cell_short() {
    for text in [
        "\"i\" \"j\" \"x\"\n\"1\" 1 1 4\n\"2\" 2 2 5\n\"3\" 3 3 6\n",
        "\"i\",\"j\",\"x\"\n\"1\",1,1,4\n\"2\",2,2,5\n\"3\",3,3,6\n",
        "\"a\"\t\"b\"\t\"c\"\n\"7\"\t1\t1\t4\n\"2\"\t2\t2\t5\n\"9\"\t3\t3\t6\n",
        "\"1\" 1 1 4\n\"2\" 2 2 5\n\"3\" 3 3 6\n",
        "i j x\n1 1 1 4\n2 2 2 5\n3 3 3 6\n",
        "row,col,data\n0,0,0,4.0\n1,1,1,5.0\n2,2,2,6.0\n",
        "   row  col  data\n0    0    0   4.0\n1    1    1   5.0\n2    2    2   6.0\n",
    ] {
        assert_eq!(matrix(Reader::new(), text), diagonal([4.0, 5.0, 6.0]), "{text}");
    }
    let bare = "0,0,0,4.0\n1,1,1,5.0\n2,2,2,6.0\n";
    assert_eq!(read(bare).unwrap_err().choice(), Some(Choice::IndexColumn));
    assert_eq!(matrix(Reader::new().index_column(true), bare), diagonal([4.0, 5.0, 6.0]));
}

#[test]
fn a_decimal_comma_among_commas() {
    for text in [
        "1,1,2,5\n2,2,3,5\n3,3,4,0\n",
        "1,1,2,5\n2,2,3,5\n3,3,4\n",
        "3,3,4,0\n2,2,3,5\n1,1,2,5\n",
        "row,col,value\n1,1,2,5\n2,2,3,5\n3,3,4,0\n",
    ] {
        assert_eq!(read(text).expect_err(text).choice(), Some(Choice::DecimalComma), "{text}");
        assert_eq!(matrix(Reader::new().decimal_comma(true), text), diagonal([2.5, 3.5, 4.0]));
    }
    let complex = matrix(Reader::new().decimal_comma(false), "2,2,2,5\n1,1,3,5\n");
    assert_eq!(complex[0][0], Complex::new(3.0, 5.0));
    let titled = "Beam\n\n2,5\n3,5\n4,5\n";
    assert_eq!(settled(titled, &[(Choice::DecimalComma, false)]).len(), 2);
    for text in ["id,load\n1,2,5\n2,3,5\n3,4\n", "a,2,5\nb,3,5\nc,4,0\n", "2,5,\n3,5,\n4,0,\n"] {
        assert_eq!(settled(text, &[(Choice::DecimalComma, true)]), reals(&[[2.5, 3.5, 4.0]]));
    }
    let pairs = "2,5,7,5\n3,5,8,5\n4,5,9,5\n";
    assert_eq!(settled(pairs, &[(Choice::DecimalComma, false)]).len(), 4);
    assert_refused(columns(&three().decimal_comma(true), pairs), Some(1), "semicolons");
}

#[test]
fn an_option_for_one_file_leaves_a_plain_one_alone() {
    let reader =
        || Reader::new().decimal_comma(true).thousands(true).header(true).index_column(true);
    for text in ["1,1,4.5\n2,2,5\n3,3,6\n", "1 1 4.5\n2 2 5\n3 3 6\n"] {
        assert_eq!(matrix(reader(), text), diagonal([4.5, 5.0, 6.0]), "{text}");
    }
    let dense = columns(&three().triplets(true), "4 1 7\n5 3 8\n9 2 9\n").unwrap();
    assert_eq!(dense.len(), 3);
    assert_eq!(matrix(reader(), "4.5 0 0\n0 5 0\n0 0 6\n"), diagonal([4.5, 5.0, 6.0]));
    for text in ["1.5\n2.5\n0.5\n", "2024\n1.5\n2.5\n0.5\n"] {
        assert_eq!(columns(&three().header(true), text).unwrap(), reals(&[[1.5, 2.5, 0.5]]));
    }
}

#[test]
fn a_column_that_counts_is_dropped_only_if_it_is_called_an_index() {
    for text in ["case1,case2\n1,7.5\n2,8\n3,9\n", "1 7.5\n2 8\n3 9\n", "1;7,5\n2;8\n3;9\n"] {
        let (counts, values) = ([1.0, 2.0, 3.0], [7.5, 8.0, 9.0]);
        assert_eq!(settled(text, &[(Choice::IndexColumn, false)]), reals(&[counts, values]));
        assert_eq!(settled(text, &[(Choice::IndexColumn, true)]), reals(&[values]));
    }
    for text in ["load,Node ID\n7.5,1\n8,2\n9,3\n", "node,load\n-,kN\n1,7.5\n2,8\n3,9\n"] {
        assert_eq!(settled(text, &[]), reals(&[[7.5, 8.0, 9.0]]), "{text}");
    }
}

#[test]
fn real_and_imaginary_columns() {
    let z = [(1.5, 7.0), (2.5, -8.0), (0.5, 9.0)].map(|(re, im)| Complex::new(re, im));
    let rows = "\n1.5,7\n2.5,-8\n0.5,9\n";
    let names = [
        "re,im",
        "Real,Imag",
        "Re(b),Im(b)",
        "b_re,b_im",
        "bRe,bIm",
        "# re,im",
        "b,imag",
        "xr,xi",
        "r,i",
    ];
    let others = [
        "Imaginärteil;Realteil\n7;1,5\n-8;2,5\n9;0,5\n",
        "node re im\n1 1.5 7\n2 2.5 -8\n3 0.5 9\n",
        "1.5000 + 7.0000i\n2.5000 - 8.0000i\n0.5000 + 9.0000i\n",
    ];
    for text in names.map(|names| format!("{names}{rows}")).iter().map(|it| &**it).chain(others) {
        assert_eq!(settled(text, &[]), [AnyVector::Complex(z.into())], "{text}");
    }
    assert_eq!(settled(&format!("reaction,impact{rows}"), &[]).len(), 2);
    assert_refused(columns(&three(), format!("magnitude,phase{rows}")), None, "the angle");
    assert_eq!(settled("I,V\n10,1.5\n20,2.5\n35,0.5\n", &[(Choice::IndexColumn, false)]).len(), 2);
    assert_eq!(complex("i,j,im,re\n1,1,2,3\n").values(), [Complex::new(3.0, 2.0)]);
}

#[test]
fn remarks_are_passed_over_and_units_are_not() {
    for text in [
        "load,remark\n1.5,wind\n2.5,snow\n0.5,\n",
        "load,remark\n1.5,wind, gusty\n2.5,\"snow; 3 m\"\n0.5\n",
        "load,remark\n1.5,\"wind\n\nfrom 270\"\n2.5,**snow**\n0.5,3\" of ice\n",
        "name,load\na,1.5\nb,2.5\nc,0.5\nTotal,4.5\n",
        "node,load\n-,-\n1,1.5\n2,2.5\n3,0.5\nSum,4.5\n",
        "load,remark\n1.5,\n2.5,\n0.5,\n",
        "load,remark\n1.5,3 bolts\n2.5,2024\n0.5,\n",
        "     [,1]\n[1,]  1.5\n[2,]  2.5\n[3,]  0.5\n",
        "load,remark\n1.5,wind\n2.5,2024\n0.5,ice\n",
        "remark;day;load\nbolt;2024-01-31;1,5\n;2024-02-01;2,5\n\"bolt #3\";2024-02-02;0,5\n",
        "load remark\n1.5 wind from the west\n2.5 ice\n0.5\n",
        "1.5\twind\n2.5\tsnow\n0.5\t\n",
        "```\n1.5\n2.5\n0.5\n```\n",
    ] {
        assert_eq!(settled(text, &[]), reals(&[[1.5, 2.5, 0.5]]), "{text}");
    }
    let text = "row,col,value,remark\n1,1,4,checked\n2,2,5,\n3,3,6,checked\n";
    assert_eq!(matrix(Reader::new(), text), diagonal([4.0, 5.0, 6.0]));
    for text in [
        "1.5 kN\n2.5 MN\n0.5 kN\n",
        "1.5 million\n2.5 million\n0.5 million\n",
        "- 1.5\n- 2.5\n- 0.5\n",
        "a,b\n1.5,$7\n2.5,$8\n0.5,$9\n",
    ] {
        assert_eq!(columns(&three(), text).expect_err(text).line().map(|it| it <= 2), Some(true));
    }
}

#[test]
fn what_is_passed_over_is_noted() {
    let text = "Beam\nnode,load,remark\n1,1.5,wind\n\n2,2.5,snow # guessed\n3,0.5,\n";
    assert_eq!(
        notes(text),
        [
            "passed over lines 1 to 2, down to `node,load,remark`",
            "passed over the empty line or comment on line 4",
            "passed over the comment on line 5",
            "passed over column 1 (`node`), which numbers the rows",
            "passed over column 3 (`remark`), which holds text",
        ]
    );
    assert_eq!(notes("0\n1.5\n2.5\n0.5\n"), ["line 1, `0`, is taken as a header"]);
    assert_eq!(notes("1.5\n2.5\n0.5\n"), [""; 0]);
}

#[test]
fn an_empty_cell_is_named_by_its_line() {
    for (text, line) in [
        ("node,load\n1,\n2,2.5\n3,0.5\n", 2),
        ("node,load\n0,\n1,2.5\n2,0.5\n", 2),
        ("node,load\n1,1.5\n2,2.5\n3,\n", 4),
        ("name,load\na,\nb,2.5\nc,0.5\n", 2),
        ("a;b\n1,5;7\n;8\n0,5;9\n", 3),
        ("1.5\t7\t1\n2.5\t\t2\n0.5\t9\t\n", 2),
    ] {
        assert_refused(columns(&three(), text), Some(line), "a cell is empty");
    }
    assert_refused(read("row,col,value\n0,0,\n1,1,\n"), Some(2), "a cell is empty");
}

#[test]
fn text_that_is_no_table_is_told_the_formats() {
    for text in [
        "Mat Object: 1 MPI process\n  type: seqaij\nrow 0: (0, 4.)  (1, -0.5)\nrow 1: (1, 3.)\n",
        "(1, 1, 4.0)\n(1, 2, -0.5)\n(2, 2, 3.0)\n",
        "  (0, 0)\t4.0\n  (0, 1)\t-0.5\n  (1, 1)\t3.0\n",
        "   (1,1)        4\n   (2,1)     -0.5\n",
        "A(1,1) = 4.0\nA(1,2) = -0.5\nA(2,2) = 3.0\n",
        "{\"rows\": [0, 1, 2], \"values\": [4.0, -0.5, 3.0]}\n",
        "[[4.0, -0.5, 0.0],\n [0.0, 3.0, 1.0],\n [0.0, 3.0, 1.0]]\n",
        "only words\n",
    ] {
        let error = read(text).expect_err(text).to_string();
        assert!(error.contains("Matrix Market") && !error.contains("not a number"), "{error}");
    }
}

#[test]
fn a_last_line_without_an_end_is_told() {
    let text = "%%MatrixMarket matrix array real general\n3 1\n2.5e-07\n3.5e-07\n1.5e-07\n";
    let cut = |bytes: usize| &text[..text.len() - bytes];
    assert_eq!(notes(text), [""; 0]);
    for bytes in [1, 2, 5] {
        let notes = three().columns(&mut source(cut(bytes))).unwrap().notes;
        assert!(notes[0].is_warning() && notes[0].to_string().contains("last line has no end"));
    }
    assert_refused(columns(&three(), cut(3)), Some(5), "may be cut short");
}

#[test]
fn one_triangle_of_triplets() {
    let upper = "1 1 4.0\n1 2 1.0\n2 2 5.0\n2 3 2.0\n3 3 6.0\n";
    let lower = "3 3 5\n0 0 4\n1 0 1\n1 1 5\n2 1 2\n2 2 6\n";
    for text in [upper, lower, "i,j,x\n1,1,4\n1,2,1\n2,2,5\n2,3,2\n3,3,6\n"] {
        assert_eq!(read(text).unwrap_err().choice(), Some(Choice::Symmetry), "{text}");
        for part in [Part::WHOLE, Part::new(0, 2), Part::new(1, 2)] {
            let found = matrix(Reader::new().symmetry(Symmetry::Symmetric).part(part), text);
            assert!(found.concat().iter().map(|it| it.re).eq(K[part.of(3)].concat()), "{text}");
        }
        let listed = matrix(Reader::new().symmetry(Symmetry::General), text);
        assert_eq!(listed[0][1] + listed[1][0], 1.0.into());
    }
    let told = |symmetry| Reader::new().symmetry(symmetry);
    let z = matrix(told(Symmetry::Hermitian), "1 1 4 0\n1 2 1 2\n2 2 5 0\n");
    assert_eq!(z[1][0], Complex::new(1.0, -2.0));
    assert_refused(told(Symmetry::Skew).matrix(&mut source(upper)), None, "must be zero");
    let whole = format!("{upper}2 1 1.0\n");
    assert_refused(told(Symmetry::Symmetric).matrix(&mut source(whole)), None, "both (2, 1)");
    assert_refused(told(Symmetry::Symmetric).matrix(&mut source(A0)), Some(2), "another symmetry");
}

#[test]
fn a_triangular_matrix_that_we_wrote_reads_back() {
    let path = tempfile::tempdir().unwrap();
    let path = path.path().join("a.csv");
    for rows in [[[4.0, 1.0], [0.0, 3.0]], [[4.0, 0.0], [1.0, 3.0]]] {
        let a = reliab_linalg::Csr::from_dense(&rows).unwrap();
        reliab_io::write_matrix(&path, &a).unwrap();
        let text = std::fs::read(&path).unwrap();
        assert_eq!(dense(&real(&text)), rows);
        assert_eq!(read(text).unwrap().notes.last().unwrap().choice(), Some(Choice::Symmetry));
    }
    assert_eq!(dense(&real("row,col,value\n0,0,4\n0,1,-1\n1,1,3\n")), [[4.0, -1.0], [0.0, 3.0]]);
}

#[test]
fn no_line_of_sizes_passes_for_an_entry() {
    let body = "3 3 3\n1 1 4\n2 2 5\n3 3 6\n";
    assert_eq!(
        matrix(Reader::new(), &format!("% rows cols nnz\n{body}")),
        diagonal([4.0, 5.0, 6.0])
    );
    assert_refused(read(format!("{body}0 0 0\n")), None, "end a list");
    let text = format!("rows cols nnz\n{body}");
    assert_eq!(read(&text).unwrap_err().choice(), Some(Choice::Header));
    assert_eq!(matrix(Reader::new().header(true), &text), diagonal([4.0, 5.0, 6.0]));
}
