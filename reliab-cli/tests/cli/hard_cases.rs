//! The hard systems that the scripts beside this file make, each of which must give what its row of the index says.

use std::process::{Command, Output};

use reliab::Complex;
use reliab::linalg::io::{AnyMatrix, read_matrix};
use serde_json::Value;

use crate::support::{Folder, json, residual};

macro_rules! require {
    ($condition:expr, $($complaint:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($complaint)*));
        }
    };
}

#[test]
#[ignore = "needs python3 with SciPy"]
fn each_gives_what_the_index_says() {
    check_each(&|folder, arguments| folder.command(arguments).output().unwrap());
}

/// Runs the binary in a folder, with these arguments.
type Run<'a> = &'a dyn Fn(&Folder, &str) -> Output;

pub fn check_each(run: Run<'_>) {
    for script in ["hard_cases", "hidden_errors", "reported"] {
        check_all(script, run);
    }
}

fn made_by(script: &str) -> Folder {
    let (folder, mut python) = (Folder::new(), Command::new("python3"));
    let script = format!("{}/tests/cli/{script}.py", env!("CARGO_MANIFEST_DIR"));
    assert!(python.args(["-B", &script]).arg(folder.path(".")).status().unwrap().success());
    folder
}

#[test]
#[ignore = "needs python3 with SciPy"]
fn a_metastable_chain_is_right_from_each_of_its_checkpoints() {
    let folder = made_by("reported");
    // Complete factors would be done in one iteration.
    let solve = "solve metastable.mtx --rhs metastable_b.mtx --out x.mtx --inner-solver bicgstab";
    let (right, mut residuals) = (folder.columns("metastable_x.mtx").concat(), Vec::new());
    for outer in 0..folder.json(solve, 0)["outer_iterations"].as_u64().unwrap() {
        let resumable = format!("{solve} --checkpoint {outer}.saved");
        let cut = folder.command(&format!("{resumable} --outer {outer} --json")).output().unwrap();
        let report: Value = serde_json::from_slice(&cut.stdout).unwrap();
        if report["status"] != "converged" {
            residuals.push(report["relative_residual"].as_f64().unwrap());
            assert_eq!(folder.json(&resumable, 0)["resumed"], true);
        }
        assert!(error(&folder.columns("x.mtx").concat(), &right) < 1e-3, "from {outer}");
    }
    assert!(residuals.iter().any(|&residual| residual < 1e-8), "{residuals:?}");
}

fn error(x: &[Complex<f64>], right: &[Complex<f64>]) -> f64 {
    assert_eq!(x.len(), right.len());
    largest(x.iter().zip(right).map(|(x, right)| (x - right) / right.norm()))
}

fn check_all(script: &str, run: Run<'_>) {
    let folder = made_by(script);
    let index = folder.read("INDEX.tsv");
    let (header, rows) = index.split_once('\n').unwrap();
    assert_eq!(header, "name\trhs\tflags\texpect\ttolerance\tbound\tcause\ttwin");
    let complaint = |row: &str| {
        let cells: [&str; 8] = Vec::from_iter(row.split('\t')).try_into().unwrap();
        check(&folder, cells, run).err().map(|complaint| format!("{}: {complaint}\n", cells[0]))
    };
    let complaints = String::from_iter(rows.lines().filter_map(complaint));
    assert!(!rows.is_empty() && complaints.is_empty(), "\n{complaints}");
}

/// A twin's time is a matter for a benchmark, so its bound is put on the inner steps where both are solved alike.
fn check(folder: &Folder, cells: [&str; 8], run: Run<'_>) -> Result<(), String> {
    let [name, rhs, flags, expect, tolerance, bound, cause, twin] = cells;
    let guess = Some(format!("{name}_x0.mtx")).filter(|file| folder.path(file).exists());
    let flags = format!("{flags} {}", guess.map_or(String::new(), |file| format!("--x0 {file}")));
    let solve = format!("solve {name}.mtx --rhs {rhs} {flags} --out x.mtx --time-limit 60 --json");
    let output = run(folder, &solve);
    let report: Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
    let end = format!("{} with the cause {}", report["status"], report["cause"]);
    let exit = match expect {
        "solution" | "accurate" | "consistent" | "residual" => 0,
        "diagnosis" => 1,
        "refused" => 2,
        _ => panic!("{name} expects {expect}"),
    };
    let errors = String::from_utf8_lossy(&output.stderr);
    require!(output.status.code() == Some(exit), "{}, {end} {errors}", output.status);
    if expect == "refused" {
        return Ok(());
    }
    require!(report["faults_detected"] == 0, "{} faults detected", report["faults_detected"]);
    require!(report["attempts"] == 1, "{} attempts", report["attempts"]);

    let x = folder.columns("x.mtx");
    match expect {
        "solution" | "accurate" => {
            let error = error(&x.concat(), &folder.columns(&format!("{name}_x.mtx")).concat());
            require!(error <= tolerance.parse().unwrap(), "a component is off by {error:.1e}");
        }
        "diagnosis" => {
            let size = largest(x.concat().into_iter());
            require!(size <= bound.parse().unwrap(), "x has an entry of {size:.1e}");
            require!(names(&report, cause), "{end} does not say that {cause}");
        }
        _ => {
            let file = read_matrix(folder.path(&format!("{name}.mtx"))).unwrap();
            let AnyMatrix::Real(a) = file.matrix else { panic!("{name} is complex") };
            let residual = residual(&a, &x[0], &folder.columns(rhs)[0]);
            require!(
                residual <= 1.01 * report["rtol"].as_f64().unwrap(),
                "residual {residual:.1e}"
            );
        }
    }
    if !twin.is_empty() && expect == "solution" {
        let other =
            json(run(folder, &format!("solve {twin}.mtx --rhs {twin}_b.mtx {flags} --json")), 0);
        let [own, other] = [&report, &other].map(|it| it["inner_iterations"].as_u64().unwrap());
        require!(own <= 3 * other, "{own} inner steps, where {twin} takes {other}");
    }
    Ok(())
}

fn largest(entries: impl Iterator<Item = Complex<f64>>) -> f64 {
    entries.map(Complex::norm).fold(0.0, f64::max)
}

/// Whether the report gives the cause that the index has in words.
fn names(report: &Value, cause: &str) -> bool {
    let says = |word| report["explanation"].as_str().is_some_and(|text| text.contains(word));
    match cause {
        "rounding allows no smaller residual" => report["cause"] == "rounding",
        "b is outside the range of A" => report["cause"] == "inconsistent",
        "a row is empty where b is not zero" => report["cause"] == "inconsistent" && says("empty"),
        status => report["status"] == status,
    }
}
