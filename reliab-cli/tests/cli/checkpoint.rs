//! `--checkpoint`, and the signals that stop a solve.

use std::fs;

use reliab::linalg::problems;

use crate::support::{Folder, loads, residual};

const SLOW: &str = "solve convdiff:10 --precond none --inner 4 --checkpoint saved";

#[test]
fn an_unfinished_solve_resumes_where_it_ended() {
    let a = problems::convection_diffusion(10).unwrap();
    for count in [1, 3] {
        let (folder, (table, b)) = (Folder::new(), loads(a.rows(), count));
        folder.write("b.txt", &table);
        let first = folder.json(&format!("{SLOW} --rhs b.txt --outer 3"), 1);
        let second = folder.json(&format!("{SLOW} --rhs b.txt --out x.mtx"), 0);
        assert!(first["resumed"] == false && second["resumed"] == true);
        for (k, x) in folder.columns("x.mtx").iter().enumerate() {
            let end = first["columns"][k]["relative_residual"].as_f64().unwrap();
            let start = second["columns"][k]["residual_history"][0].as_f64().unwrap();
            assert!(end < 0.9 && (start / end - 1.0).abs() < 1e-6, "{end} and {start}");
            assert!(residual(&a, x, &b[k]) <= 1e-8);
        }
    }
}

#[test]
fn a_file_that_is_not_this_systems_is_refused_and_kept() {
    let folder = Folder::new();
    folder.json(&format!("{SLOW} --outer 1"), 1);
    folder.write("notes", "Not a checkpoint.\n");
    let contents = || ["saved", "notes"].map(|name| fs::read(folder.path(name)).unwrap());
    let before = contents();
    for (arguments, cause) in [
        ("poisson:10 --checkpoint saved", "checkpoint saved"),
        ("poisson:10 --checkpoint notes", "checkpoint notes"),
        ("poisson:10 --checkpoint new --out ./new", "of its own"),
        ("poisson:10 --checkpoint -", "of its own"),
        ("poisson:10 --checkpoint nowhere/new", "its folder does not exist"),
        ("poisson:10 --checkpoint-every 1", "--checkpoint <FILE>"),
        ("poisson:10 --checkpoint new --checkpoint-every -1", "not negative"),
        ("--checkpoint new", "MATRIX"),
    ] {
        folder.assert_refused(&format!("solve {arguments}"), cause);
    }
    assert_eq!(contents(), before);
}

#[cfg(target_os = "linux")]
mod signals {
    use std::os::unix::process::ExitStatusExt;
    use std::process::Child;
    use std::thread;
    use std::time::Duration;

    use libc::{SIGINT, SIGKILL, SIGTERM};

    use super::*;
    use crate::support::{json, row_sums};

    const ENDLESS: &str = "--solver gmres --rtol 0 --outer 1000000000 --as-published";

    fn wait_until(child: &mut Child, condition: impl Fn(u32) -> bool) {
        while !condition(child.id()) {
            assert!(child.try_wait().unwrap().is_none(), "the solve has ended by itself");
            thread::sleep(Duration::from_millis(2));
        }
    }

    fn catches_sigterm(id: u32) -> bool {
        let status = fs::read_to_string(format!("/proc/{id}/status")).unwrap();
        let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
        u64::from_str_radix(caught.trim(), 16).unwrap() >> (SIGTERM - 1) & 1 == 1
    }

    fn send(child: &Child, signal: i32) {
        // SAFETY: the child has not been waited for, so the id is still its own.
        assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
    }

    fn assert_resumes(folder: &Folder) {
        assert_eq!(folder.json(&format!("{SLOW} --out x.mtx"), 0)["resumed"], true);
        let a = problems::convection_diffusion(10).unwrap();
        assert!(residual(&a, &folder.columns("x.mtx")[0], &row_sums(&a)) <= 1e-8);
    }

    #[test]
    fn a_signal_saves_and_stops() {
        for signal in [SIGTERM, SIGINT] {
            let folder = Folder::new();
            let mut child = folder.spawn(&format!("{SLOW} {ENDLESS} --checkpoint-every 1e6"));
            wait_until(&mut child, catches_sigterm);
            send(&child, signal);
            assert_eq!(json(child.wait_with_output().unwrap(), 1)["status"], "stopped");
            assert_resumes(&folder);
        }
    }

    #[test]
    fn a_killed_solve_resumes_from_its_last_save() {
        let folder = Folder::new();
        let mut child = folder.spawn(&format!("{SLOW} {ENDLESS} --checkpoint-every 0"));
        wait_until(&mut child, |_| folder.path("saved").exists());
        send(&child, SIGKILL);
        assert_eq!(child.wait().unwrap().signal(), Some(SIGKILL));
        assert_resumes(&folder);
    }

    #[test]
    fn a_second_signal_kills() {
        let folder = Folder::new();
        folder.pipe("unread");
        let mut child = folder.spawn(&format!("{SLOW} {ENDLESS} --out unread"));
        wait_until(&mut child, catches_sigterm);
        while child.try_wait().unwrap().is_none() {
            send(&child, SIGTERM);
            thread::sleep(Duration::from_millis(50));
        }
        assert_eq!(child.wait().unwrap().signal(), Some(SIGTERM));
    }
}
