//! `reliab solve --fault-log` and `--faults replay:FILE`.

use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;

fn solve(folder: &Path, arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_reliab"));
    command.current_dir(folder).args(["solve", "--json"]);
    command.args(arguments.split(' ')).output().unwrap()
}

fn errors(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[test]
fn a_logged_solve_replays_to_the_same_bits() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let dram = ["dram:3e7", "dram:3e7,scrub,silent=0.3"];
    for model in dram.iter().filter(|_| cfg!(target_os = "linux")).chain(&["flips:1"]) {
        let system = "convdiff:20 --precond none --outer 8 --rtol 0";
        let first = solve(folder, &format!("{system} --faults {model} --fault-log log --out x"));
        let second = solve(folder, &format!("{system} --faults replay:log --out y"));
        assert_eq!(errors(&second), "");
        let [first, second] =
            [first, second].map(|output| serde_json::from_slice::<Value>(&output.stdout).unwrap());
        assert!(first["faults_injected"].as_u64() > Some(0));
        for field in ["faults_injected", "faults_detected", "residual_history"] {
            assert_eq!(first[field], second[field], "{model} {field}");
        }
        let [x, y] = ["x", "y"].map(|name| std::fs::read(folder.join(name)).unwrap());
        assert!(x == y, "{model}");
    }
    let other = solve(folder, "convdiff:9 --faults replay:log");
    assert!(errors(&other).contains("not the one that was logged"));
}

#[test]
#[cfg(unix)]
fn a_log_in_a_pipe_is_read_once() {
    let folder = crate::support::Folder::new();
    let first = folder.json("solve convdiff:12 --faults flips:1 --fault-log log", 0);
    let mut command = folder.command("solve convdiff:12 --faults replay:/dev/stdin --json");
    let (reader, mut writer) = std::io::pipe().unwrap();
    std::io::Write::write_all(&mut writer, folder.read("log").as_bytes()).unwrap();
    drop(writer);
    let second = crate::support::json(command.stdin(reader).output().unwrap(), 0);
    assert!(first["faults_injected"].as_u64() > Some(0));
    assert_eq!(first["residual_history"], second["residual_history"]);
}

#[test]
fn bad_logs_and_destinations_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("cut"), "reliab-faults 1\n").unwrap();
    for (arguments, cause) in [
        ("convdiff:9 --faults replay:cut", "cut, line 2"),
        ("convdiff:9 --faults replay:absent", "absent"),
        ("convdiff:9 --fault-log no/log", "does not exist"),
        ("convdiff:9 --fault-log x --out x", "of its own"),
        ("--fault-log log", "MATRIX"),
    ] {
        let output = solve(folder.path(), arguments);
        assert_eq!(output.status.code(), Some(2));
        assert!(errors(&output).contains(cause), "{output:?}");
    }
}
