//! What a solve shows while it runs.

use std::fs::File;
use std::io::Read;
use std::os::fd::FromRawFd;
use std::process::Stdio;
use std::ptr::{null, null_mut};

use crate::support::Folder;

const SOLVE: &str = "solve poisson:20 --precond ilut";

/// The screen's end of a new terminal, and the program's.
fn terminal() -> (File, File) {
    let size = libc::winsize { ws_row: 24, ws_col: 120, ws_xpixel: 0, ws_ypixel: 0 };
    let (mut screen, mut program) = (0, 0);
    // SAFETY: the pointers are valid or null, and nothing else owns the two new descriptors.
    unsafe {
        assert_eq!(libc::openpty(&mut screen, &mut program, null_mut(), null(), &size), 0);
        // The children of other tests must not hold the terminal open.
        libc::fcntl(program, libc::F_SETFD, libc::FD_CLOEXEC);
        (File::from_raw_fd(screen), File::from_raw_fd(program))
    }
}

#[test]
fn only_a_terminal_is_shown_the_stages_of_the_set_up() {
    let (folder, (mut screen, program)) = (Folder::new(), terminal());
    let mut command = folder.command(SOLVE);
    command.env("TERM", "xterm").env_remove("NO_COLOR").stdout(Stdio::null()).stderr(program);
    let mut child = command.spawn().unwrap();
    drop(command);
    let mut shown = Vec::new();
    // A terminal ends with an error.
    let _ = screen.read_to_end(&mut shown);
    assert!(child.wait().unwrap().success());
    let shown = String::from_utf8_lossy(&shown);
    let places = ["reading", "setting up", "building a reordered ILUT"].map(|it| shown.find(it));
    assert!(places[0].is_some() && places.is_sorted(), "{shown}");

    let output = folder.command(SOLVE).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}
