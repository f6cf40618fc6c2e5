//! Several right-hand sides.

use reliab::linalg::problems;
use serde_json::Value;

use crate::support::{Folder, loads, residual};

fn each(report: &Value, field: &str) -> Vec<Value> {
    report["columns"].as_array().unwrap().iter().map(|column| column[field].clone()).collect()
}

#[test]
fn each_column_is_solved_and_written() {
    let (folder, a) = (Folder::new(), problems::convection_diffusion(6).unwrap());
    let (table, b) = loads(a.rows(), 3);
    folder.write("b.txt", &table);
    folder.write(
        "complex.mtx",
        &format!("%%MatrixMarket matrix array complex general\n216 1\n{}", "1 1\n".repeat(216)),
    );
    for flags in ["", "--protect off", "--x0 complex.mtx", "--x0 complex.mtx --protect off"] {
        let report = folder.json(&format!("solve convdiff:6 --rhs b.txt --out x.mtx {flags}"), 0);
        let x = folder.columns("x.mtx");
        assert!(x.len() == 3 && x.iter().zip(&b).all(|(x, b)| residual(&a, x, b) <= 1e-8));
        let residuals = each(&report, "relative_residual");
        let worst = residuals.iter().filter_map(Value::as_f64).fold(0.0, f64::max);
        assert!(residuals.len() == 3 && report["relative_residual"] == worst, "{report}");
    }
    let again = folder.json("solve convdiff:6 --rhs b.txt --x0 x.mtx", 0);
    assert_eq!(each(&again, "outer_iterations"), [0; 3]);
}

#[test]
fn one_column_that_fails_fails_the_whole() {
    let folder = Folder::new();
    folder.write("b.txt", &"0.0 1.5 0.0\n".repeat(216));
    let solve = "solve convdiff:6 --rhs b.txt --precond none --inner 1 --outer 1 --out x.mtx";
    let report = folder.json(solve, 1);
    assert_eq!(each(&report, "status"), ["converged", "iteration-limit", "converged"]);
    assert_eq!(report["status"], "iteration-limit");
    assert_eq!(folder.columns("x.mtx").len(), 3);
    let text = String::from_utf8(folder.command(solve).output().unwrap().stdout).unwrap();
    assert!(text.contains("2: iteration-limit") && text.contains("NOT converged"), "{text}");
}

#[test]
fn counts_that_do_not_fit_are_refused() {
    let folder = Folder::new();
    folder.write("two.txt", &loads(8, 2).0);
    folder.write("three.txt", &loads(8, 3).0);
    for (arguments, cause) in [
        (
            "solve poisson:2 --rhs three.txt --x0 two.txt",
            "has 2 columns, but the right-hand side has 3",
        ),
        ("solve poisson:2 --x0 two.txt", "has 2 columns, but the right-hand side has 1"),
        ("campaign poisson:2 --rhs two.txt", "two.txt: 2 columns, not one"),
    ] {
        folder.assert_refused(arguments, cause);
    }
}
