//! Writes that fail, and writers that are killed.

use std::io::{BufRead, BufReader};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::{Command, Stdio};
use std::time::Duration;

use reliab_linalg::distributed::Group;

use super::*;

const CHILD_PATH: &str = "RELIAB_TEST_CHECKPOINT";
const ROWS: usize = 40_000;

/// The calling test in a child, after these commands of the shell.
fn child(prelude: &str, checkpoint: &Checkpoint) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", &format!("{prelude} exec \"$@\""), "sh"]);
    command.arg(std::env::current_exe().unwrap());
    command.args(["--exact", std::thread::current().name().unwrap(), "--nocapture"]);
    command.env(CHILD_PATH, &checkpoint.path).stdout(Stdio::piped());
    command
}

fn in_child() -> Option<Checkpoint> {
    std::env::var_os(CHILD_PATH).map(Checkpoint::new)
}

#[test]
fn a_write_that_fails_in_the_middle_fails_on_all_ranks_and_loses_nothing() {
    let digest = system::<f64>(ROWS, 1.0);
    if let Some(checkpoint) = in_child() {
        assert_fails(save_step(&checkpoint, &digest, 2), &checkpoint, "File too large");
        Group::on_threads(2, |group| {
            let result = save(&checkpoint, &digest, &group.space(), &[1.0; ROWS / 2], 2, 20);
            assert_fails(result, &checkpoint, "File too large");
        });
        return;
    }
    let (folder, checkpoint) = scratch();
    save_step(&checkpoint, &digest, 1).unwrap();
    // A limit on the size of files refuses a write as a full disk does.
    let output = child("trap '' XFSZ; ulimit -f 64;", &checkpoint).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"), "{output:?}");
    assert_holds(&checkpoint, &digest, 1);
    assert_eq!(names(&folder), ["state"]);
}

#[test]
fn a_killed_writer_leaves_a_whole_state_and_no_growing_litter() {
    let digest = system::<f64>(ROWS, 1.0);
    if let Some(checkpoint) = in_child() {
        let x = iterate::<f64>(ROWS, 1);
        for _ in 0..10_000 {
            save(&checkpoint, &digest, &Space::serial(), &x, 1, 10).unwrap();
            println!("saved");
        }
        return;
    }
    let (folder, checkpoint) = scratch();
    for round in 0..8 {
        let mut writer = child("", &checkpoint).spawn().unwrap();
        let mut lines = BufReader::new(writer.stdout.take().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap().ends_with("saved")));
        std::thread::sleep(Duration::from_micros(700 * round));
        writer.kill().unwrap();
        writer.wait().unwrap();
        assert_holds(&checkpoint, &digest, 1);
        assert!(names(&folder).len() <= 2, "{:?}", names(&folder));
    }
    fs::write(folder.path().join(".state.partial"), "left by a killed writer").unwrap();
    save_step(&checkpoint, &digest, 2).unwrap();
    assert_eq!(names(&folder), ["state"]);
}

#[test]
fn links_and_permissions_are_kept() {
    let ((folder, link), digest) = (scratch(), system::<f64>(2, 1.0));
    let target = folder.path().join("target.gz");
    symlink("target.gz", &link.path).unwrap();
    save_step(&link, &digest, 1).unwrap();
    fs::set_permissions(&target, fs::Permissions::from_mode(0o600)).unwrap();
    save_step(&link, &digest, 2).unwrap();
    assert!(link.path.is_symlink());
    assert_eq!(fs::metadata(&target).unwrap().permissions().mode() & 0o777, 0o600);
    assert_holds(&Checkpoint::new(target), &digest, 2);
}
