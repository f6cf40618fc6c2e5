//! Guests in processes of their own: this binary again, running one test as its `main`.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use reliab_core::check::Finite;
use reliab_core::worker::{self, Worker, WorkerError};
use reliab_core::{Refreshable, Unreliable};
use reliab_linalg::problems::convection_diffusion;
use reliab_precond::Identity;
use reliab_solvers::FtGmres;

use crate::support::*;

const DEADLINE: Duration = Duration::from_secs(1);

fn this_test(name: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", "ulimit -c 0; exec \"$@\"", "sh"]).arg(std::env::current_exe().unwrap());
    command.args(["--exact", &format!("worker::{name}"), "--nocapture"]);
    command.stdout(Stdio::null()).stderr(Stdio::null());
    command
}

/// A guest whose call number `k` does as letter `k` of `script` says. `calls` counts them.
fn scripted(script: &str, calls: &Path) -> Command {
    let mut command = this_test("serving_needs_a_host");
    command.env("GUEST_SCRIPT", script).env("GUEST_CALLS", calls);
    command
}

#[test]
fn serving_needs_a_host() {
    let a = convection_diffusion(5).unwrap();
    let error = worker::serve(|q: &[f64], z: &mut [f64]| {
        let calls = std::env::var("GUEST_CALLS").unwrap();
        let mut calls = fs::File::options().create(true).append(true).open(calls).unwrap();
        let call = calls.metadata().unwrap().len() as usize;
        calls.write_all(b".").unwrap();
        match std::env::var("GUEST_SCRIPT").unwrap().as_bytes().get(call) {
            Some(b'h') => loop {
                eprintln!("hanging");
                std::thread::sleep(Duration::from_secs(600));
            },
            Some(b'a') => std::process::abort(),
            // SAFETY: none. This guest is meant to die of a segmentation fault.
            Some(b's') => unsafe { std::ptr::without_provenance_mut::<u8>(16).write_volatile(1) },
            Some(b'p') => panic!("a guest's bug"),
            Some(b'g') => z
                .iter_mut()
                .zip([f64::NAN, 1e300, -3.0].iter().cycle())
                .for_each(|(z, junk)| *z = *junk),
            // Two sweeps of Gauss-Seidel.
            _ => (0..2 * q.len()).map(|i| i % q.len()).for_each(|i| {
                let product: f64 = a.row_entries(i).map(|(j, value)| value * z[j]).sum();
                z[i] += (q[i] - product) / a.get(i, i);
            }),
        }
    });
    assert!(!worker::is_guest() && matches!(error, Err(WorkerError::NoHost)));
}

#[test]
fn ft_gmres_converges_with_a_guest_that_hangs_crashes_and_lies_in_turn() {
    let a = convection_diffusion(5).unwrap();
    let b = row_sums(&a);
    let [(clean, 0), (troubled, 4)] = ["", "h.a.s.gp"].map(|script| {
        let folder = tempfile::tempdir().unwrap();
        let calls = folder.path().join("calls");
        let guest = Worker::start("a test", scripted(script, &calls), DEADLINE).unwrap();
        let (mut exposed, mut m) =
            (Refreshable::new(a.clone()), Refreshable::new(Identity::new(125)));
        let solution = FtGmres::new().inner(&guest).solve(&mut exposed, &mut m, &b).unwrap();
        assert_solves(&a, &b, &solution);
        assert!(solution.report.tally.faults_detected >= guest.failures());
        (fs::metadata(calls).unwrap().len(), guest.failures())
    }) else {
        panic!("the guest did not fail as scripted");
    };
    // One outer iteration for each of the five mishaps, and one for the perturbed basis.
    assert!(clean < troubled && troubled <= clean + 6, "{clean} calls, then {troubled}");
}

#[test]
fn each_failure_has_its_error_and_the_next_call_works() {
    let folder = tempfile::tempdir().unwrap();
    let guest =
        Worker::start("a test", scripted("has", &folder.path().join("calls")), DEADLINE).unwrap();
    let (q, mut z) = (Unreliable::new([1.0; 125]), Unreliable::new([0.0; 125]));
    let mut call = || guest.call(&q[..], &mut z[..]);
    assert!(matches!(call(), Err(WorkerError::Deadline)));
    for signal in [6, 11] {
        assert!(
            matches!(call(), Err(WorkerError::Died(status)) if status.signal() == Some(signal))
        );
    }
    call().unwrap();
    assert!(z.promote(Finite).unwrap().iter().all(|&z| z > 0.0));
}

#[test]
fn a_program_that_is_no_guest_is_refused() {
    let start = |program| Worker::<f32>::start("a test", program, DEADLINE).unwrap_err();
    assert!(start(Command::new("no-such-program")).to_string().contains("no-such-program"));
    assert!(matches!(start(Command::new("true")), WorkerError::Died(status) if status.success()));
    assert!(matches!(start(scripted("", Path::new("unused"))), WorkerError::WrongType));
}

#[test]
fn a_hanging_guest_ends_with_its_host() {
    if let Some(calls) = std::env::var_os("HOST_CALLS") {
        let mut program = scripted("h", Path::new(&calls));
        program.stderr(Stdio::inherit());
        let guest = Worker::start("a test", program, Duration::MAX).unwrap();
        let ended = guest.call(&Unreliable::new([1.0])[..], &mut Unreliable::new([0.0])[..]);
        panic!("the host was not killed: {ended:?}");
    }
    let folder = tempfile::tempdir().unwrap();
    let mut host = this_test("a_hanging_guest_ends_with_its_host");
    host.env("HOST_CALLS", folder.path().join("calls")).stderr(Stdio::piped());
    let mut host = host.spawn().unwrap();
    let (mut said, mut line) = (BufReader::new(host.stderr.take().unwrap()), String::new());
    said.read_line(&mut line).unwrap();
    assert_eq!(line, "hanging\n");
    host.kill().unwrap();
    host.wait().unwrap();
    // The pipe ends when the guest, its last writer, does.
    assert_eq!(said.read(&mut [0]).unwrap(), 0);
}
