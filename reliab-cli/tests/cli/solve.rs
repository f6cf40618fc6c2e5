//! `reliab solve`.

use std::path::Path;
use std::process::{Command, Output};

use reliab::linalg::io::read_vector;
use serde_json::Value;

const A0: &str = "%%MatrixMarket matrix array real general\n2 2\n4\n2\n1\n3\n";

fn solve_in(folder: &Path, arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_reliab"));
    command.current_dir(folder).arg("solve").args(arguments.split_whitespace()).output().unwrap()
}

fn json(arguments: &str, exit: i32) -> Value {
    let output = solve_in(Path::new("."), &format!("{arguments} --json"));
    assert_eq!((output.status.code(), &*output.stderr), (Some(exit), &[][..]));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn folder(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    folder
}

#[test]
fn the_demonstration_converges_where_gmres_stalls() {
    let report = json("--rtol 1e-6", 0);
    assert!(
        report["relative_residual"].as_f64().unwrap() <= 1e-6
            && report["faults_injected"].as_u64().unwrap() > 100
    );
    assert!(report["baseline"]["relative_residual"].as_f64().unwrap() > 1e-4);
    let text = String::from_utf8(solve_in(Path::new("."), "--rtol 1e-6").stdout).unwrap();
    assert!(
        text.lines().any(|line| line.split_whitespace().eq([
            "status",
            "converged",
            "iteration-limit"
        ])),
        "{text}"
    );
}

#[test]
fn the_json_has_the_fields_that_scripts_use() {
    let report = json(
        "diagonal --as-published --rtol 0 --inner 50 --outer 10 --shrink-inner --faults pattern:1010000000",
        1,
    );
    assert_eq!((&report["status"], &report["rhs"]), (&"iteration-limit".into(), &"A·1".into()));
    assert!((report["relative_residual"].as_f64().unwrap() / 2.046e-5 - 1.0).abs() < 0.01);
    assert_eq!(
        [&report["outer_iterations"], &report["inner_iterations"], &report["faults_injected"]],
        [10, 50 + 455, 102],
        "the guard repeats the first solve"
    );
    assert_eq!(report["residual_history"].as_array().unwrap().len(), 11);
    for field in [
        "faults_detected",
        "unreliable_flop_share",
        "unreliable_byte_share",
        "setup_seconds",
        "solve_seconds",
    ] {
        assert!(report[field].is_number(), "{field}");
    }
}

#[test]
fn the_report_says_how_far_to_trust_x() {
    let folder = folder(&[]);
    let output = solve_in(
        folder.path(),
        "poisson:12 --rtol 1e-4 --precond none --inner 3 --estimate-error --out x.mtx --json",
    );
    let report = crate::support::json(output, 0);
    let x = read_vector(folder.path().join("x.mtx")).unwrap().into_complex();
    let error = x.iter().map(|x| (x - 1.0).norm()).fold(0.0, f64::max);
    let ratio = report["error_estimate"].as_f64().unwrap() / error;
    assert!((0.1..100.0).contains(&ratio), "{report}");
    assert!((1e-12..1e-2).contains(&report["backward_error"].as_f64().unwrap()), "{report}");
    assert!(report["cause"].is_null() && report["explanation"].is_null());
    assert!(report["repairs"] == 0 && report["attempts"] == 1 && report["resumed"] == false);
    assert!(report["warnings"].is_array() && report["breakdowns"].is_u64());

    let [on, off] = ["on", "off"].map(|it| json(&format!("poisson:12 --protect {it}"), 0));
    let unprotected = |report: &Value| report["memory"]["unprotected"].as_u64().unwrap();
    assert!(unprotected(&on) < unprotected(&off) && on["error_estimate"].as_f64() < Some(1e-4));
    assert_eq!(on["residual_history"], off["residual_history"]);
}

#[test]
fn the_accuracy_is_the_root_of_the_tolerance_unless_it_is_named_or_off() {
    let with =
        |flags: &str| json(&format!("poisson:12 --rtol 1e-2 --precond none --inner 3 {flags}"), 0);
    assert_eq!(with("")["accuracy"], 0.1);
    let tight = with("--accuracy 1e-9");
    assert!(tight["error_estimate"].as_f64() <= Some(1e-9) && tight["accuracy"] == 1e-9, "{tight}");
    for flags in ["--accuracy off", "--as-published"] {
        let report = with(flags);
        assert!(report["accuracy"].is_null() && report["error_estimate"].is_null(), "{report}");
    }
    let folder = crate::support::Folder::new();
    let text = folder.command("solve poisson:4 --accuracy off").output().unwrap().stdout;
    assert!(String::from_utf8(text).unwrap().contains("the residual alone decides"));
    for wrong in ["0", "-1", "nan", "on"] {
        folder.assert_refused(&format!("solve poisson:4 --accuracy {wrong}"), "above 0, or off");
    }
}

#[test]
fn a_failure_names_its_cause_in_both_forms() {
    let arguments = "convdiff:8 --rtol 1e-19";
    let report = json(arguments, 1);
    assert_eq!(report["cause"], "rounding");
    let text = String::from_utf8(solve_in(Path::new("."), arguments).stdout).unwrap();
    assert!(text.contains("(cause: rounding)"), "{text}");
    assert!(text.contains(report["explanation"].as_str().unwrap()), "{text}");
}

#[test]
fn x_is_written_whether_or_not_it_converged() {
    let folder = folder(&[
        ("a.mtx", A0),
        ("b.txt", "6\n8\n"),
        ("c.mtx", "%%MatrixMarket matrix array complex general\n2 1\n0 6\n0 8\n"),
    ]);
    let x_after = |arguments: &str, exit| {
        assert_eq!(
            solve_in(folder.path(), &format!("a.mtx --out x.mtx {arguments}")).status.code(),
            Some(exit)
        );
        read_vector(folder.path().join("x.mtx")).unwrap().into_complex()
    };
    let rough = x_after("--rhs b.txt --solver gmres --precond none --inner 1 --outer 1", 1);
    assert!((0.01..1.0).contains(&(rough[1].re - 2.0).abs()));
    let exact = x_after("--rhs b.txt --x0 x.mtx", 0);
    assert!((exact[0].re - 1.0).abs() < 1e-8 && (exact[1].re - 2.0).abs() < 1e-8);
    assert_eq!(x_after("--rhs b.txt --x0 x.mtx --outer 0", 0), exact);
    assert!((x_after("--rhs c.mtx", 0)[1].im - 2.0).abs() < 1e-8);
}

/// The manual judges the runs of `strike` in this way.
#[test]
fn no_outer_iteration_checks_an_answer_by_its_residual_and_not_its_digits() {
    for (x, exit) in [("1\n1\n", 0), ("0.9999999999999999\n1.000000001\n", 0), ("1\n1.000001\n", 1)]
    {
        let folder = folder(&[("a.mtx", A0), ("x.txt", x)]);
        let output = solve_in(folder.path(), "a.mtx --x0 x.txt --outer 0");
        assert_eq!(output.status.code(), Some(exit), "{x}");
    }
}

#[test]
fn bad_input_is_exit_2_with_its_cause() {
    let wide = "%%MatrixMarket matrix array real general\n1 2\n1\n1\n";
    let folder = folder(&[
        ("a.mtx", A0),
        ("wide.mtx", wide),
        ("hollow.mtx", "%%MatrixMarket matrix coordinate real general\n2000000 2000000 1\n1 1 1\n"),
        ("long.txt", "1\n2\n3\n"),
        ("nan.txt", "1\nNaN\n"),
    ]);
    for (arguments, cause) in [
        ("wide.mtx", "wide.mtx: the matrix is not square"),
        ("a.mtx --rhs long.txt", "long.txt: the right-hand side has 3 rows, but the matrix has 2"),
        ("a.mtx --rhs nan.txt", "nan.txt"),
        ("a.mtx b.txt", "'--rhs b.txt'"),
        ("absent.mtx", "absent.mtx"),
        ("a.mtx --out nowhere/x.mtx", "folder does not exist"),
        ("a.mtx --rtol -1", "not negative"),
        ("a.mtx --inner 0", "from 1"),
        ("a.mtx --protect maybe", "on, off"),
        ("a.mtx --threads 0", "--threads"),
        ("a.mtx --faults flips:many", "many"),
        ("a.mtx --ilut 0.5,0", "fill must be at least 1"),
        ("hollow.mtx", "1999999 empty rows"),
        ("a.mtx --out - --json", "standard output"),
        ("convdiff:100000", "side"),
        ("--rhs long.txt", "need a MATRIX"),
    ] {
        let output = solve_in(folder.path(), arguments);
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.code() == Some(2) && output.stdout.is_empty() && message.contains(cause),
            "{arguments}: {message}"
        );
    }
}

#[test]
fn multigrid_and_cholesky_are_named_told_and_refused() {
    let folder = crate::support::Folder::new();
    folder.write("ones.txt", &"1\n".repeat(1728));
    for (flags, preconditioner) in [
        ("amg", "algebraic multigrid"),
        ("amg --block-size 2 --near-null-space ones.txt", "algebraic multigrid"),
        ("cholesky", "Cholesky factors"),
    ] {
        let report = folder.json(&format!("solve poisson:12 --out x.mtx --precond {flags}"), 0);
        assert_eq!(report["stages"][0]["preconditioner"], preconditioner);
        let x = &folder.columns("x.mtx")[0];
        assert!(x.len() == 1728 && x.iter().all(|x| (x - 1.0).norm() < 1e-6));
    }
    for (words, reason) in [
        ("convdiff:5 --precond cholesky", "needs a symmetric matrix"),
        ("poisson:5 --block-size 2", "does not divide the 125 rows"),
        ("poisson:5 --near-null-space ones.txt", "the near null space has 1728 rows"),
    ] {
        folder.assert_refused(&format!("solve {words}"), reason);
    }
}
