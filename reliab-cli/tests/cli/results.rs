//! No result destroys an input, and none is lost because it cannot be written.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::os::unix::process::CommandExt;
use std::process::{Command, Output};

use crate::support::Folder;

const A: &str = "%%MatrixMarket matrix array real general\n2 2\n2\n0\n0\n4\n";
const X: &str = "%%MatrixMarket matrix array real general\n2 1\n1.0\n1.0\n";

/// A user who owns nothing.
const NOBODY: u32 = 65534;

fn with_system() -> Folder {
    let folder = Folder::new();
    folder.write("a.mtx", A);
    folder.write("b.csv", "2\n4\n");
    folder
}

fn names(folder: &Folder, within: &str) -> Vec<String> {
    let name = |entry: std::io::Result<fs::DirEntry>| entry.unwrap().file_name().into_string();
    let mut names = Vec::from_iter(fs::read_dir(folder.path(within)).unwrap().flat_map(name));
    names.sort();
    names
}

fn is_root(folder: &Folder) -> bool {
    fs::metadata(folder.path(".")).unwrap().uid() == 0
}

fn set_mode(folder: &Folder, name: &str, mode: u32) {
    fs::set_permissions(folder.path(name), fs::Permissions::from_mode(mode)).unwrap();
}

/// Runs a shell's `script`, in which `$0` is the binary.
fn shell(folder: &Folder, prefix: &[&str], script: &str) -> Output {
    let words = [prefix, &["sh", "-c", script, env!("CARGO_BIN_EXE_reliab")]].concat();
    Command::new(words[0]).args(&words[1..]).current_dir(folder.path(".")).output().unwrap()
}

/// Runs as a user whom permissions bind.
fn unprivileged(folder: &Folder, arguments: &str) -> Output {
    if !is_root(folder) {
        return folder.command(arguments).output().unwrap();
    }
    // The build's folder may be closed to others. A child copies, since a file that this process
    // holds open for writing while another test forks cannot be executed.
    assert!(shell(folder, &[], "cp -n \"$0\" reliab; chmod a+rx . reliab a.mtx").status.success());
    let mut command = Command::new(folder.path("reliab"));
    command.args(arguments.split_whitespace()).current_dir(folder.path("."));
    command.env_remove("TMPDIR").uid(NOBODY).gid(NOBODY).output().unwrap()
}

#[track_caller]
fn assert_ends(output: &Output, exit: i32, message: &str) {
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(exit) && said.contains(message), "{output:?}");
}

#[test]
fn no_result_takes_the_place_of_an_input() {
    let folder = with_system();
    fs::create_dir(folder.path("sub")).unwrap();
    symlink("a.mtx", folder.path("soft.svg")).unwrap();
    fs::hard_link(folder.path("b.csv"), folder.path("hard.svg")).unwrap();
    for flag in ["--out", "--fault-log", "--checkpoint"] {
        for name in ["a.mtx", "./b.csv", "sub/../a.mtx"] {
            let arguments = format!("solve a.mtx --rhs b.csv {flag} {name}");
            folder.assert_refused(&arguments, "would overwrite an input");
        }
    }
    symlink("soft.svg", folder.path("chain")).unwrap();
    for arguments in [
        "solve a.mtx --plot soft.svg",
        "solve a.mtx --out chain",
        "solve chain --out a.mtx",
        "solve a.mtx --rhs b.csv --plot hard.svg",
        "solve a.mtx --x0 b.csv --fault-log b.csv",
        "solve a.mtx --x0 b.csv --x0-name x --out b.csv",
        "solve a.mtx --near-null-space b.csv --out b.csv",
        "convert chain a.mtx",
    ] {
        folder.assert_refused(arguments, "would overwrite an input");
    }
    assert_ends(&shell(&folder, &[], "\"$0\" solve - --out a.mtx < a.mtx"), 2, "would overwrite");
    assert_eq!([folder.read("a.mtx"), folder.read("b.csv")], [A, "2\n4\n"]);

    folder.json("solve a.mtx --faults flips:0.1 --fault-log run.faults", 0);
    folder.assert_refused("solve a.mtx --faults replay:run.faults --out run.faults", "overwrite");
    symlink("new", folder.path("dangling")).unwrap();
    folder.assert_refused("solve a.mtx --out new --fault-log dangling", "of its own");
}

#[test]
fn x_may_take_the_place_of_its_first_guess() {
    let folder = with_system();
    folder.write("x.mtx", "0\n0\n");
    folder.json("solve a.mtx --x0 x.mtx --out x.mtx", 0);
    assert_eq!(folder.read("x.mtx"), X);
}

/// The matrix does not exist, so each message shows that no work was begun.
#[test]
fn what_cannot_be_written_is_found_first() {
    let folder = with_system();
    for name in ["x.mat", "x.XLSX", "x.h5", "x.mat.gz", "x.json", "x.mtx.xz"] {
        folder.assert_refused(&format!("solve absent --out {name}"), "is not written");
    }
    symlink("nowhere/x.mtx", folder.path("link")).unwrap();
    for name in ["nowhere/x.mtx", "link", ".", "new/", "a.mtx/x", &"x".repeat(300)] {
        for flag in ["--out", "--fault-log", "--checkpoint"] {
            folder.assert_refused(&format!("solve absent {flag} {name}"), "cannot write");
        }
    }
    fs::create_dir(folder.path("closed")).unwrap();
    folder.write("kept.mtx", "old");
    set_mode(&folder, "closed", 0o555);
    set_mode(&folder, "kept.mtx", 0o444);
    for flag in ["--out closed/x.mtx", "--out kept.mtx", "--plot closed/p.svg"] {
        assert_ends(&unprivileged(&folder, &format!("solve absent {flag}")), 2, "cannot write");
    }
    folder.json("solve a.mtx --out x.run3", 0);
    assert_eq!(folder.read("x.run3"), X);
}

#[test]
fn a_writable_file_in_a_closed_folder_is_written() {
    let folder = with_system();
    fs::create_dir(folder.path("closed")).unwrap();
    for (name, old) in [("closed/x.mtx", "old ".repeat(100)), ("closed/log", String::new())] {
        folder.write(name, &old);
        set_mode(&folder, name, 0o666);
    }
    set_mode(&folder, "closed", 0o555);
    let output = unprivileged(&folder, "solve a.mtx --out closed/x.mtx --fault-log closed/log");
    set_mode(&folder, "closed", 0o755);
    assert_ends(&output, 0, "");
    assert_eq!(folder.read("closed/x.mtx"), X);
    assert!(reliab::fault::FaultLog::load(folder.path("closed/log")).is_ok());
}

#[test]
fn a_file_that_is_a_mount_is_written() {
    let folder = with_system();
    folder.write("x.mtx", "below");
    folder.write("mounted", "old");
    // The mount is seen only by this child and its own.
    let private = ["unshare", "--map-root-user", "--mount"];
    let mount = "mount --bind mounted x.mtx";
    if !shell(&folder, &[], &format!("{} {mount}", private.join(" "))).status.success() {
        return eprintln!("left out: this system lets no process have mounts of its own");
    }
    assert_ends(
        &shell(&folder, &private, &format!("{mount} && \"$0\" solve a.mtx --out x.mtx")),
        0,
        "",
    );
    assert_eq!([folder.read("mounted"), folder.read("x.mtx")], [X, "below"]);
    assert_eq!(names(&folder, "."), ["a.mtx", "b.csv", "mounted", "x.mtx"]);
}

#[test]
fn a_replaced_file_keeps_its_owner_and_permissions() {
    let folder = with_system();
    set_mode(&folder, ".", 0o777);
    let state =
        |name| fs::metadata(folder.path(name)).map(|it| (it.uid(), it.gid(), it.mode())).unwrap();
    for name in ["x.mtx", "log", "shared.mtx"] {
        folder.write(name, "old");
        set_mode(&folder, name, 0o606);
        // Only root can give a file away.
        if is_root(&folder) {
            chown(folder.path(name), Some(1234), Some(4321)).unwrap();
        }
    }
    let before = state("x.mtx");
    folder.json("solve a.mtx --out x.mtx --fault-log log", 0);
    assert_ends(&unprivileged(&folder, "solve a.mtx --out shared.mtx"), 0, "");
    assert_eq!(["x.mtx", "log", "shared.mtx"].map(state), [before; 3]);
    assert_eq!([folder.read("x.mtx"), folder.read("shared.mtx")], [X; 2]);
}

#[test]
fn a_limit_on_file_size_is_an_error_that_leaves_nothing() {
    let folder = Folder::new();
    folder.write("x.mtx", "old");
    for (arguments, message) in [
        ("solve poisson:8 --out x.mtx", "x can take up to 12800 bytes"),
        ("convert poisson:8 x.mtx", "x.mtx: cannot write"),
    ] {
        assert_ends(
            &shell(&folder, &[], &format!("ulimit -f 2; exec \"$0\" {arguments}")),
            2,
            message,
        );
    }
    let script = "ulimit -f 2; exec \"$0\" solve poisson:8 --checkpoint c --outer 1 --inner 1";
    let output = shell(&folder, &[], script);
    assert_ends(&output, 1, "");
    assert!(String::from_utf8_lossy(&output.stdout).contains("too large"), "{output:?}");
    assert_eq!((names(&folder, "."), folder.read("x.mtx")), (vec!["x.mtx".into()], "old".into()));
}

/// Says of each `fsync` what it flushes, and whether `x.mtx` has appeared.
const WITNESS: &str = r#"
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

int fsync(int file) {
    struct stat status;
    if (fstat(file, &status) == 0) dprintf(2, "%s\n", S_ISDIR(status.st_mode) ? "folder" : "file");
    dprintf(2, "%s\n", access("x.mtx", F_OK) == 0 ? "after" : "before");
    return syscall(SYS_fsync, file);
}
"#;

#[test]
fn a_file_is_flushed_before_it_has_its_name_and_its_folder_after() {
    let folder = with_system();
    folder.write("witness.c", WITNESS);
    let script = "cc -shared -fPIC -o witness.so witness.c && \
                  LD_PRELOAD=./witness.so \"$0\" solve a.mtx --out x.mtx";
    assert_ends(&shell(&folder, &[], script), 0, "file\nbefore\nfolder\nafter\n");
}
