//! `reliab solve` with too little memory.

use std::process::{Command, Output};

use crate::support::Folder;

/// Runs with this much address space.
fn capped(folder: &Folder, mebibytes: usize, arguments: &str) -> Output {
    Command::new("sh")
        .args(["-c", &format!("ulimit -v {}; exec \"$0\" solve {arguments}", mebibytes << 10)])
        .arg(env!("CARGO_BIN_EXE_reliab"))
        .current_dir(folder.path("."))
        .output()
        .unwrap()
}

#[test]
fn what_cannot_fit_is_refused_with_its_cause() {
    let folder = Folder::new();
    let banner = "%%MatrixMarket matrix coordinate real general";
    folder.write("hollow.mtx", &format!("{banner}\n100000000 100000000 1\n1 1 1\n"));
    for (arguments, cause) in [
        ("hollow.mtx --threads 1", "empty rows"),
        ("hollow.mtx --threads 1 --protect off", "empty rows"),
        ("convdiff:400 --threads 1", "out of memory"),
        ("convdiff:5 --threads 1000", "--threads"),
    ] {
        let output = capped(&folder, 100, arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && message.contains(cause),
            "{arguments}: {output:?}"
        );
    }
}

#[test]
fn no_cap_ends_in_an_abort() {
    let folder = Folder::new();
    // The loader, too, needs room.
    let starts = |&cap: &usize| capped(&folder, cap, "--help").status.success();
    let least = (8..).step_by(2).find(starts).unwrap();
    let solves = |cap| {
        let output = capped(&folder, cap, "convdiff:30 --threads 1 --basis-memory 8 --out x.mtx");
        let message = String::from_utf8_lossy(&output.stderr);
        match output.status.code() {
            Some(0) => return true,
            Some(1) => {}
            Some(2) if message.contains("memory") => assert!(!folder.path("x.mtx").exists()),
            _ => panic!("under {cap} MiB: {output:?}"),
        }
        let _ = std::fs::remove_file(folder.path("x.mtx"));
        false
    };
    assert!((least..500).step_by(2).position(solves).is_some_and(|refusals| refusals > 1));
}
