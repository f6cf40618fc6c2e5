//! `reliab info`.

use std::io::Write;
use std::process::{Command, Output, Stdio};

use serde_json::{Value, json};

use crate::support::shared;

/// [[3, 0, 0], [0, 0, 4]], with a listed zero and a repeated entry.
const WIDE: &str =
    "%%MatrixMarket matrix coordinate real general\n2 3 4\n1 1 3\n2 2 0\n2 3 1\n2 3 3\n";

fn info(arguments: &[&str], input: &str) -> Output {
    let mut child = Command::new(env!("CARGO_BIN_EXE_reliab"))
        .arg("info")
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    child.wait_with_output().unwrap()
}

fn facts(file: &str, input: &str) -> Value {
    let output = info(&[file, "--json"], input);
    assert!(output.status.success(), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

fn refusal(file: &str, input: &str) -> String {
    let output = info(&[file, "--json"], input);
    assert_eq!(output.status.code(), Some(2), "{file}: {output:?}");
    assert!(output.stdout.is_empty());
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn describes_a_file_that_is_not_square() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, WIDE).unwrap();
    let expected = json!({
        "rows": 2, "columns": 3, "nonzeros": 2, "frobenius_norm": 5.0,
        "stored_entries": 3, "zero_diagonals": 1, "field": "real", "rhs_length": null, "notes": [], "warnings": [],
    });
    assert_eq!(facts(file.path().to_str().unwrap(), ""), expected);
}

#[test]
fn reports_standard_input_as_text() {
    let text = String::from_utf8(info(&["-"], WIDE).stdout).unwrap();
    assert!(text.contains("columns          3\n") && text.contains("5.000000e0"), "{text}");
}

#[test]
fn the_norm_counts_mirrors_and_does_not_overflow() {
    let text = "%%MatrixMarket matrix coordinate complex hermitian\n2 2 1\n2 1 3e200 4e200\n";
    let facts = facts("-", text);
    assert_eq!((&facts["field"], &facts["nonzeros"]), (&json!("complex"), &json!(2)));
    let norm = facts["frobenius_norm"].as_f64().unwrap();
    assert!((norm / 5e200 - 2f64.sqrt()).abs() < 1e-14);
}

#[test]
fn describes_a_built_in_problem() {
    assert_eq!(facts("convdiff:3", "")["nonzeros"], 7 * 27 - 6 * 9);
}

#[test]
fn bad_input_names_the_file_the_line_and_the_cause() {
    let message = refusal("-", &WIDE.replace("2 2 0", "2 2 oops"));
    assert_eq!(message, "error: standard input: line 4: the value `oops` is not a number\n");
    assert!(refusal("absent.mtx", "").contains("absent.mtx"));
}

#[test]
#[ignore = "needs the shared data"]
fn valid_files_are_described_and_invalid_ones_are_exit_2() {
    let folder = shared("matrix-market");
    let index = std::fs::read_to_string(folder.join("INDEX.tsv")).unwrap();
    for row in index.lines().skip(1) {
        let cells: Vec<_> = row.split('\t').collect();
        let path = folder.join(cells[0]);
        let path = path.to_str().unwrap();
        if cells[1] == "invalid" {
            assert!(refusal(path, "").contains(&format!("{path}: line ")));
        } else if cells[1] == "valid" {
            let facts = facts(path, "");
            let shape =
                format!("{}x{} nnz={} ", facts["rows"], facts["columns"], facts["nonzeros"]);
            assert!(cells[3].starts_with(&shape), "{path}: {shape}");
        }
    }
}
