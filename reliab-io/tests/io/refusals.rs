use std::io::{ErrorKind, Read, repeat};

use reliab_io::{read_matrix, read_matrix_from};

use crate::support::*;

#[test]
fn a_short_file_gives_both_counts_and_the_line() {
    let error = read(format!("{BANNER}3 3 3\n1 1 1\n2 2 1\n")).unwrap_err();
    assert_eq!(
        error.to_string(),
        "a.mtx: line 4: the header declares 3 entries, but the file ends after 2"
    );
}

#[test]
fn a_long_file_names_the_first_entry_too_many() {
    assert_refused(read(format!("{A0}% remark\n1 1 1\nrubbish\n")), Some(8), "this is entry 5");
}

#[test]
fn bad_entries() {
    for (line, cause) in [
        ("1 1 nan", "NaN is not allowed"),
        ("1 1 -Infinity", "infinity is not allowed"),
        ("1 1 1e310", "beyond the range"),
        ("1 1 1D310", "beyond the range"),
        ("1 1 1,5", "write a decimal point"),
        ("1 1 1.5x", "`1.5x` is not a number"),
        ("1 1 1.#INF", "is not a number"),
        ("1 1 5%", "is not a number"),
        ("1 1 1e", "is not a number"),
        ("1 1 1-2", "is not a number"),
        ("1 1 \x1b[2J", "`\\u{1b}[2J`"),
        ("1 1", "expected `row column value`"),
        ("1 1.5", "expected `row column value`"),
        ("1 1 1 0", "expected `row column value`"),
        ("0 1 1", "count from 1"),
        ("1 3 1", "the column `3` is outside 1 to 2"),
        ("4294967297 1 1", "outside 1 to 2"),
        ("99999999999999999999999 1 1", "outside 1 to 2"),
        ("-1 1 1", "is negative"),
        ("1.5 1 1", "not a whole number"),
    ] {
        assert_refused(
            read(format!("{BANNER}2 2 2\n{line}\n2 2 1.0000000000000000\n")),
            Some(3),
            cause,
        );
    }
}

#[test]
fn bad_headers() {
    for (rest, line, cause) in [
        ("tensor array real general\n", 1, "unknown object `tensor`"),
        ("matrix array real\n1 1\n1\n", 1, "lacks its symmetry"),
        ("matrix array real general symmetric\n", 1, "unexpected `symmetric`"),
        ("matrix array pattern general\n", 1, "`coordinate`"),
        ("vector array real symmetric\n", 1, "must be `general`"),
        ("matrix array real general\n% remark\n", 2, "before its size line"),
        ("matrix array real general\n1 1 1\n", 2, "expected the sizes `rows columns`"),
        ("matrix array real symmetric\n2 3\n", 2, "must be square"),
        ("matrix coordinate real general\n3 3 -3\n", 2, "is negative"),
    ] {
        assert_refused(read(format!("%%MatrixMarket {rest}")), Some(line), cause);
    }
    assert_refused(read(""), None, "the file is empty");
    assert_refused(read("1.5 2\n"), Some(1), "neither triplets nor square");
}

#[test]
fn declared_sizes_allocate_nothing() {
    for (sizes, cause) in [
        ("2147483648 1 1", "limit of 2147483647"),
        ("1 1e30 1", "limit of 2147483647"),
        ("2 2 1000000000001", "limit of 1000000000000"),
        ("2000000000 2000000000 1", "limit of 100000000 empty rows"),
        ("2000000000 2000000000 1000000000000", "ends after 0"),
    ] {
        assert_refused(read(format!("{BANNER}{sizes}\n")), Some(2), cause);
    }
    let array = "%%MatrixMarket matrix array real general\n2000000000 2000000000\n";
    assert_refused(read(array), Some(2), "over the limit");
    assert_refused(read_vector(format!("{BANNER}1 2000000000 0\n")), Some(2), "empty columns");
}

#[test]
fn an_endless_line_is_cut_off() {
    let endless = A0.as_bytes().chain(repeat(b'1'));
    assert_refused(read_matrix_from(endless, "pipe"), Some(7), "limit of 16 MiB");
    assert_refused(read_matrix_from(repeat(0), "pipe"), None, "binary");
}

#[test]
fn contradictions_of_the_symmetry() {
    let read = |rest| read(format!("%%MatrixMarket matrix {rest}"));
    let skew = "coordinate real skew-symmetric\n2 2 2\n2 1 1\n\n2 2 1\n";
    assert_refused(read(skew), Some(5), "must be zero");
    assert_refused(read("array complex hermitian\n2 2\n1 0\n2 1\n3 1\n"), Some(5), "must be real");
    let both = "coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1\n";
    assert_refused(read(both), None, "both (2, 1) and (1, 2)");
}

#[test]
fn repeats_that_overflow() {
    let text = format!("{BANNER}3 1 3\n1 1 1\n3 1 1e308\n3 1 1e308\n");
    assert_refused(read(&text), None, "at (3, 1) sum beyond");
    assert_refused(read_vector(&text), None, "at (3, 1) sum beyond");
}

#[test]
fn what_is_not_a_vector() {
    assert_refused(read_vector(A0), Some(2), "found 2 x 2");
    assert_refused(read_vector("1\n2 3\n"), Some(2), "one number a line");
    assert_refused(read_vector("NaN\n1\n"), Some(1), "NaN is not allowed");
    assert_refused(read_vector("1\n#DIV/0!\n"), Some(2), "`#DIV/0!` is not a number");
    assert_refused(read_vector("#N/A\n1\n"), Some(1), "`#N/A` is not a number");
    assert_refused(read_vector("# nothing\n"), Some(1), "any data");
    let misspelt = "%%Matrix Market vector array real general\n1\n5\n";
    assert_refused(read_vector(misspelt), Some(1), "expected a banner");
}

#[test]
fn a_missing_file_or_a_folder_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let error = read_matrix(folder.path().join("absent.mtx")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NotFound);
    assert!(error.to_string().contains("absent.mtx"));
    assert_refused(read_matrix(&folder), None, folder.path().to_str().unwrap());
}
