//! `reliab reproduce`.

use serde_json::Value;

use crate::support::Folder;

fn number(row: &Value, field: &str) -> f64 {
    row[field].as_f64().unwrap()
}

#[test]
fn the_rates_on_diagonal_are_those_of_an_independent_implementation() {
    let results = Folder::new().json("reproduce --only rates --threads 1", 0);
    let rows = results["experiments"][0]["rows"].as_array().unwrap();
    for (row, expected) in rows[1..].iter().zip([4.061e-6, 4.155e-6, 4.668e-6]) {
        assert!((number(row, "relative_residual") / expected - 1.0).abs() < 0.01, "{row}");
    }
}

#[test]
fn as_published_a_plateau_does_not_end_the_solve() {
    // GMRES gains next to nothing on a cyclic shift until its last step.
    let entries = String::from_iter((1..=40).map(|i| format!("{} {i} 1\n", i % 40 + 1)));
    let folder = Folder::new();
    folder
        .write("a", &format!("%%MatrixMarket matrix coordinate real general\n40 40 40\n{entries}"));
    folder.write("b", &format!("1\n{}", "0.001\n".repeat(39)));
    let report = folder.json("solve a --rhs b --as-published --inner 1", 0);
    assert!(report["residual_history"][20].as_f64().unwrap() > 0.98);
}

#[test]
fn nine_tenths_of_the_flops_are_unreliable() {
    for flags in ["", "--as-published", "--as-published --shrink-inner"] {
        let solve = format!("solve diagonal --precond none --inner 50 --outer 10 --rtol 0 {flags}");
        let report = Folder::new().json(&solve, 1);
        assert!(number(&report, "unreliable_flop_share") >= 0.9, "{flags}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn every_experiment_leaves_its_figures_and_its_numbers() {
    let folder = Folder::new();
    let results = folder.json("reproduce convdiff:5 --skip-diagonal --seeds 1 --out f", 0);
    assert_eq!(serde_json::from_str::<Value>(&folder.read("f/results.json")).unwrap(), results);
    let experiments = results["experiments"].as_array().unwrap();
    let names = Vec::from_iter(experiments.iter().map(|experiment| &experiment["experiment"]));
    assert_eq!(names, ["solvers", "rates", "tolerances", "dram"]);
    let figures =
        experiments.iter().flat_map(|experiment| experiment["figures"].as_array().unwrap());
    let figures = Vec::from_iter(figures.map(|name| format!("f/{}", name.as_str().unwrap())));
    assert_eq!(figures.len(), 6);
    assert!(figures.iter().all(|name| folder.read(name).contains("convdiff:5")));

    let solvers = &experiments[0]["rows"];
    assert!(number(&solvers[1], "faults_injected") > 0.0);
    assert!(number(&solvers[1], "relative_residual") < 1e-4);
    assert!(number(&solvers[5], "relative_residual") > 1e-2, "GMRES with no restarts suffers");
    let fault_free = &experiments[2]["rows"][0];
    assert!(number(fault_free, "outer_to_1e-4") <= number(fault_free, "outer_to_1e-7"));
}

#[test]
fn files_of_one_name_keep_their_own_figures() {
    let folder = Folder::new();
    for (name, entry) in [("a b.mtx", "2 0"), ("a&b.mtx", "0 3")] {
        folder.write(name, &format!("%%MatrixMarket matrix array complex general\n1 1\n{entry}\n"));
    }
    let mut command = folder.command("reproduce --skip-diagonal --only rates");
    let output = command.args(["a b.mtx", "a&b.mtx"]).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("relative residual"), "{output:?}");
    assert!(folder.read("paper-figures/a_b-rates.svg").contains("a b:"));
    assert!(folder.read("paper-figures/a_b-2-rates.svg").contains("a&amp;b:"));
}

#[test]
fn bad_input_is_refused_before_any_experiment() {
    let folder = Folder::new();
    folder.write("file", "");
    folder.assert_refused("reproduce absent.mtx", "absent.mtx");
    folder.assert_refused("reproduce --rhs file", "exactly one MATRIX");
    folder.assert_refused("reproduce --only everything", "tolerances");
    folder.assert_refused("reproduce --out file", "file");
    assert!(!folder.path("paper-figures").exists());
}
