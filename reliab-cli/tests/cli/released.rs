//! The flags and files of each release, which every later one must take.

use std::fs;

use serde_json::Value;

use crate::support::Folder;
use folders::releases;

#[path = "../released/folders.rs"]
mod folders;

#[test]
fn every_flag_is_still_there() {
    for release in releases() {
        for line in fs::read_to_string(release.join("flags.txt")).unwrap().lines() {
            let (command, flags) = line.split_once(' ').unwrap();
            let help = Folder::new().command(&format!("{command} --help")).output().unwrap().stdout;
            let help = String::from_utf8(help).unwrap();
            for flag in flags.split(' ') {
                assert!(help.split([' ', '\n', '[']).any(|word| word == flag), "{command} {flag}");
            }
        }
    }
}

#[test]
fn a_fault_log_replays_to_the_same_fields() {
    for release in releases() {
        let folder = Folder::new();
        fs::copy(release.join("run.faults"), folder.path("run.faults")).unwrap();
        let now = folder.json(
            "solve convdiff:10 --as-published --precond none --inner 20 --outer 8 --threads 1 \
             --seed 4 --faults replay:run.faults",
            0,
        );
        let then: Value =
            serde_json::from_slice(&fs::read(release.join("solve.json")).unwrap()).unwrap();
        for (field, value) in then.as_object().unwrap() {
            assert_eq!(
                now.get(field).map(std::mem::discriminant),
                Some(std::mem::discriminant(value)),
                "{field}"
            );
        }
        for field in ["status", "faults_injected", "outer_iterations", "inner_iterations", "rows"] {
            assert_eq!(now[field], then[field], "{field}");
        }
    }
}

#[test]
fn a_journal_is_resumed() {
    for release in releases() {
        let (folder, journal) =
            (Folder::new(), fs::read_to_string(release.join("journal.jsonl")).unwrap());
        fs::create_dir(folder.path("report")).unwrap();
        folder.write("report/journal.jsonl", &journal);
        let results = folder.json(
            "campaign convdiff:12 --precond none --solver ft-gmres --faults flips:0.1 --seeds 8 \
             --threads 1 --out report",
            0,
        );
        for (k, line) in journal.lines().skip(1).enumerate() {
            let then: Value = serde_json::from_str(line).unwrap();
            assert_eq!(results["runs"][k]["seconds"], then["run"]["seconds"], "it was run again");
        }
    }
}
