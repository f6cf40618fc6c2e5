//! `--protect`, against bits that are flipped from outside the process.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::process::{Child, Output};

use reliab::linalg::io::write_matrix;
use reliab::linalg::{Csr, problems};
use serde_json::Value;

use crate::support::{Folder, json, loads, residual, row_sums};

/// Numbers that are nowhere else in the process.
const ENTRY: f64 = 7.123_456_789;
const RTOL: f64 = 1.234_567e-9;

/// Flips one bit in each copy of `value` that the child has in its writable memory.
fn flip(child: &Child, value: f64, bit: u32) {
    let file = |name| format!("/proc/{}/{name}", child.id());
    let memory = File::options().read(true).write(true).open(file("mem")).unwrap();
    let mut struck = 0;
    for line in fs::read_to_string(file("maps")).unwrap().lines() {
        let Some((start, end)) = line.split_once(" rw-p").and_then(|it| it.0.split_once('-'))
        else {
            continue;
        };
        let [start, end] = [start, end].map(|it| u64::from_str_radix(it, 16).unwrap());
        let mut bytes = vec![0; (end - start) as usize];
        memory.read_exact_at(&mut bytes, start).unwrap();
        for (address, word) in (start..).step_by(8).zip(bytes.chunks(8)) {
            if word == value.to_ne_bytes() {
                memory.write_all_at(&(value.to_bits() ^ 1 << bit).to_ne_bytes(), address).unwrap();
                struck += 1;
            }
        }
    }
    assert!(struck > 0);
}

fn matrix() -> Csr<f64> {
    let mut a = problems::poisson(4).unwrap();
    a.values_mut()[0] = ENTRY;
    a
}

/// Strikes a solve that has read a.mtx and any b.txt, and waits for its first guess.
fn struck(folder: &Folder, flags: &str, guess: &str, value: f64, bit: u32) -> Output {
    write_matrix(folder.path("a.mtx"), &matrix()).unwrap();
    folder.pipe("x0");
    let child = folder.spawn(&format!("solve a.mtx --x0 x0 --out x.mtx --rtol {RTOL} {flags}"));
    let mut pipe = File::options().write(true).open(folder.path("x0")).unwrap();
    flip(&child, value, bit);
    pipe.write_all(guess.as_bytes()).unwrap();
    drop(pipe);
    child.wait_with_output().unwrap()
}

#[test]
fn data_that_is_struck_between_the_file_and_the_solver_is_read_again() {
    const LOAD: f64 = 3.987_654_321;
    let (table, mut b) = loads(64, 1);
    let table = table.replacen("0.5", &LOAD.to_string(), 1);
    b[0][0] = LOAD.into();
    let real = "0.0\n".repeat(64);
    let complex =
        format!("%%MatrixMarket matrix array complex general\n64 1\n{}", "0 1\n".repeat(64));
    let sums = row_sums(&matrix());
    for (guess, value) in [(&real, ENTRY), (&real, LOAD), (&complex, ENTRY), (&complex, LOAD)] {
        for protect in ["on", "off"] {
            let folder = Folder::new();
            folder.write("b.txt", &table);
            let report = json(
                struck(&folder, &format!("--rhs b.txt --protect {protect}"), guess, value, 50),
                0,
            );
            let is_right = residual(&matrix(), &folder.columns("x.mtx")[0], &b[0]) <= RTOL;
            assert_eq!(is_right, protect == "on", "{value} under {protect}");
            assert_eq!(report["attempts"], if is_right { 2 } else { 1 });
            assert_eq!(report["warnings"].to_string().contains("attempt 2"), is_right);
        }
    }

    // The damage also reaches b = A·1.
    let folder = Folder::new();
    assert_eq!(json(struck(&folder, "", &real, ENTRY, 61), 0)["attempts"], 2);
    assert!(residual(&matrix(), &folder.columns("x.mtx")[0], &sums) <= RTOL);
}

#[test]
fn a_struck_tolerance_that_cannot_be_parsed_again_is_corrupted_and_writes_nothing() {
    let (folder, guess) = (Folder::new(), "0.0\n".repeat(64));
    let report = json(struck(&folder, "", &guess, RTOL, 62), 1);
    assert!(report["status"] == "corrupted" && report["cause"] == "faults", "{report}");
    assert!(report["relative_residual"].is_null() && !folder.path("x.mtx").exists());

    let folder = Folder::new();
    let believed = json(struck(&folder, "--protect off", &guess, RTOL, 62), 0);
    assert!(believed["relative_residual"].as_f64() > Some(RTOL));
    let fields = |it: &Value| Vec::from_iter(it.as_object().unwrap().keys().cloned());
    assert_eq!(fields(&report), fields(&believed));
}

#[test]
fn a_struck_flag_that_the_solver_never_reads_sends_no_file_astray() {
    let (name, guess) = (f64::from_ne_bytes(*b"pictures"), "0.0\n".repeat(64));
    for flag in ["--plot", "--faults flips:0.1 --fault-log"] {
        for (protect, exit) in [("on", 1), ("off", 0)] {
            let (folder, flags) =
                (Folder::new(), format!("{flag} pictures.svg --protect {protect}"));
            folder.write("qictures.svg", "another file");
            let first_letter = if cfg!(target_endian = "little") { 0 } else { 56 };
            json(struck(&folder, &flags, &guess, name, first_letter), exit);
            assert_eq!(folder.read("qictures.svg") == "another file", protect == "on", "{flags}");
        }
    }
}

#[test]
fn the_report_has_the_arguments_that_the_user_gave() {
    for command in ["solve poisson:2 --rtol 1e-3", "solve --restarts=1 poisson:2 --rtol 1e-3"] {
        let report = Folder::new().json(command, 0);
        assert_eq!(report["arguments"], "solve poisson:2 --rtol 1e-3 --json");
    }
}

/// What the judge says of a wrong run whose report does not have the arguments that it was given.
const ANOTHER_COMMAND: &str = "it read another command";

/// The runs of a campaign on a system whose solution is all ones, which awk judges.
fn runs(strike: &str, protect: &str) -> Vec<Value> {
    let folder = Folder::new();
    folder.write("b.txt", &{
        let b = row_sums(&problems::convection_diffusion(20).unwrap());
        String::from_iter(b.iter().map(|entry| format!("{:e}\n", entry.re)))
    });
    let mut command = folder.command(&format!("strike {strike} --time-limit 20 --out report"));
    // A struck pointer can turn any path in the environment into that of x.
    command.env_clear().env("PATH", std::env::var_os("PATH").unwrap());
    let (solve, rhs) = ("solve convdiff:20 --json --rtol 1e-11 --threads 1", folder.path("b.txt"));
    let words = format!("{solve} --protect {protect} --out {{dir}}/x.mtx --rhs");
    let judge = format!(
        "awk '/^%/ || NF == 2 {{ next }} $1 > 0.9999999 && $1 < 1.0000001 {{ good++ }} \
         END {{ exit good != 8000 }}' {{dir}}/x.mtx && exit
         grep -qF '\"{} {}\"' || echo {ANOTHER_COMMAND} >&2; exit 1",
        words.replace("{dir}", "'{dir}'"),
        rhs.display(),
    );
    command.args(["--judge", &judge, "--", env!("CARGO_BIN_EXE_reliab")]);
    let output = command.args(words.split(' ')).arg(rhs).output().unwrap();
    assert_ne!(output.status.code(), Some(2), "{output:?}");
    let results: Value = serde_json::from_str(&folder.read("report/results.json")).unwrap();
    results["runs"].as_array().unwrap().clone()
}

fn count(runs: &[Value], class: &str) -> usize {
    runs.iter().filter(|run| run["class"] == class).count()
}

fn read_its_command(run: &Value) -> bool {
    !run["detail"].as_str().unwrap().contains(ANOTHER_COMMAND)
}

/// The wrong runs, but for those whose command a flip had changed before it was read.
fn wrong(runs: &[Value]) -> Vec<&Value> {
    let is_excused = |run: &Value| {
        let hits = run["hits"].as_array().unwrap();
        !read_its_command(run) && hits.iter().any(|hit| hit["place"] == "[stack arguments]")
    };
    runs.iter().filter(|run| run["class"] == "silently_wrong" && !is_excused(run)).collect()
}

fn assert_protected(runs: &[Value], least_correct: usize) {
    assert!(wrong(runs).is_empty(), "{:?}", wrong(runs));
    let bad = Vec::from_iter(runs.iter().filter(|run| run["class"] != "correct"));
    assert!(runs.len() - bad.len() >= least_correct, "{bad:?}");
}

#[test]
fn flips_at_any_moment_spoil_only_the_unprotected_solve() {
    // Up to 4% of the protected runs crash or say that they failed. It takes this many runs for
    // chance to stay clear of the bounds.
    let [on, off] = ["on", "off"].map(|protect| runs("--runs 100 --flips 10", protect));
    assert_protected(&on, 88);
    assert!(wrong(&off).into_iter().any(read_its_command));
}

#[test]
fn a_crash_starts_the_solve_again() {
    // The window begins after the loader, which takes long to bring in MPI.
    let strike = "--runs 80 --target registers --only general --window 25%..70%";
    let [on, off] = ["on", "off"].map(|protect| runs(strike, protect));
    assert_protected(&on, 72);
    assert!(count(&off, "crashed") > count(&on, "crashed"));
}

#[test]
fn the_handler_for_memory_errors_is_installed_on_request() {
    let folder = Folder::new();
    for (flags, is_installed) in [("--handle-memory-errors", true), ("", false)] {
        let report = folder.json(&format!("solve convdiff:12 {flags}"), 0);
        assert_eq!(report["handles_memory_errors"], is_installed);
    }
}
