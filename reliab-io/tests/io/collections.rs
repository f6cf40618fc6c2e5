//! Files that other programs wrote, against the index that comes with them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use reliab_core::Complex;
use reliab_io::{read_matrix, read_vector};
use reliab_linalg::Csr;

use crate::support::{complex, dense, gzip};

fn collection(name: &str) -> (PathBuf, Vec<HashMap<String, String>>) {
    let shared = std::env::var_os("RELIAB_SHARED").expect("RELIAB_SHARED names the data folder");
    let folder = Path::new(&shared).join(name);
    let index = std::fs::read_to_string(folder.join("INDEX.tsv")).unwrap();
    let mut lines = index.lines().map(|line| line.split('\t').map(String::from));
    let titles = lines.next().unwrap();
    let rows: Vec<_> = lines.map(|cells| titles.clone().zip(cells).collect()).collect();
    assert!(!rows.is_empty());
    (folder, rows)
}

fn nonzeros(a: &Csr<Complex<f64>>) -> usize {
    a.values().iter().filter(|&&z| z != Complex::ZERO).count()
}

#[test]
#[ignore = "needs the shared data"]
fn reader_test_files_are_read_or_refused_as_marked() {
    let (folder, index) = collection("matrix-market");
    for row in index {
        let (name, exercises) = (&row["file"], &row["exercises"]);
        let meaningless = ["beyond f", "beyond complex", "diagonal not real", "non-zero diagonal"];
        let result = read_matrix(folder.join(name));
        if row["status"] == "invalid" || meaningless.iter().any(|mark| exercises.contains(mark)) {
            let error = result.expect_err(name);
            assert!(error.to_string().contains(name) && error.line().is_some(), "{error}");
            continue;
        }
        let a = result.unwrap().matrix.into_complex();
        if row["status"] == "valid" {
            let (shape, sum) = row["scipy_1.17_reads"].split_once(" sum=").unwrap();
            assert_eq!(
                format!("{}x{} nnz={}", a.rows(), a.columns(), nonzeros(&a)),
                shape,
                "{name}"
            );
            let sum: Complex<f64> = sum.trim_matches(['(', ')']).parse().unwrap();
            assert!((a.values().iter().sum::<Complex<f64>>() - sum).norm() < 1e-9, "{name}");
        }
        let twin =
            ["expanded form of ", "equals "].iter().find_map(|mark| exercises.split_once(mark));
        if let Some((_, twin)) = twin {
            let twin = folder.join(name).with_file_name(twin).with_extension("mtx");
            assert_eq!(
                dense(&a),
                dense(&read_matrix(twin).unwrap().matrix.into_complex()),
                "{name}"
            );
        }
    }
}

#[test]
#[ignore = "needs the shared data"]
fn real_matrices_match_their_index() {
    let (folder, index) = collection("matrices");
    for row in index {
        let name = &row["name"];
        let a = read_matrix(folder.join(format!("{name}.mtx.gz"))).unwrap().matrix.into_complex();
        let has_diagonal = |&i: &usize| {
            let (columns, values) = a.row(i);
            columns.binary_search(&(i as u32)).is_ok_and(|k| values[k] != Complex::ZERO)
        };
        let zero_diagonals = a.rows() - (0..a.rows()).filter(has_diagonal).count();
        let found = [a.rows(), a.columns(), nonzeros(&a), zero_diagonals].map(|n| n.to_string());
        let listed = ["rows", "rows", "nonzeros", "zero_diagonals"].map(|title| row[title].clone());
        assert_eq!(found, listed, "{name}");
        if row["rhs"] == "yes" {
            assert_eq!(
                read_vector(folder.join(format!("{name}_b.mtx.gz"))).unwrap().len(),
                a.rows()
            );
        }
    }
}

#[test]
#[ignore = "needs the shared data"]
fn files_of_other_formats_match_their_index() {
    let (folder, index) = collection("formats");
    for row in index {
        let (name, path) = (&row["file"], folder.join(&row["file"]));
        let found = read_matrix(&path).unwrap();
        let a = found.matrix.into_complex();
        let shape = [a.rows(), a.columns()].map(|size| size.to_string());
        assert_eq!(shape, ["rows", "columns"].map(|title| row[title].clone()), "{name}");
        let norm: f64 = row["frobenius_norm"].parse().unwrap();
        assert!((a.frobenius_norm() - norm).abs() <= 1e-13 * norm, "{name}");
        assert_eq!(
            found.rhs.map(|b| b.len()),
            (row["has_rhs"] == "yes").then_some(a.rows()),
            "{name}"
        );
        assert!(complex(gzip(std::fs::read(path).unwrap())) == a, "{name}");
    }
}
