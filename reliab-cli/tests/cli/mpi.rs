//! `mpirun reliab solve`, on this machine alone.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::{Mutex, PoisonError};

use reliab::Complex;
use reliab::linalg::io::{read_vector, write_matrix, write_vector};
use reliab::linalg::problems;
use serde_json::Value;

use crate::support::{Folder, loads, residual, row_sums};

const LOOPBACK: &str = "--allow-run-as-root --oversubscribe --bind-to none --timeout 300 \
    --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo --mca mpi_yield_when_idle 1 \
    --mca odls_base_sigkill_timeout 0";

fn launcher(folder: &Path, ranks: usize) -> Command {
    let mut command = Command::new("mpirun");
    command.args(LOOPBACK.split_whitespace()).args(["-n", &ranks.to_string()]);
    command.current_dir(folder).stdin(Stdio::null());
    command
}

/// Waiting ranks spin, so two jobs at once take far longer than one after the other.
static TURN: Mutex<()> = Mutex::new(());

/// Standard output and standard error. Every rank must end with the status `exit`.
#[track_caller]
fn mpirun(folder: &Path, ranks: usize, arguments: &str, exit: u8) -> (String, String) {
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let statuses = tempfile::NamedTempFile::new().unwrap();
    let output = launcher(folder, ranks)
        .args(["sh", "-c", r#""$@"; echo $? >> "$0""#])
        .arg(statuses.path())
        .arg(env!("CARGO_BIN_EXE_reliab"))
        .args(arguments.split_whitespace())
        .output()
        .expect("the feature `mpi` needs Open MPI's mpirun");
    let statuses = fs::read_to_string(statuses).unwrap();
    assert_eq!(statuses, format!("{exit}\n").repeat(ranks), "{arguments}: {output:?}");
    (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
}

/// Parsing fails if more than one rank prints.
#[track_caller]
fn json(folder: &Path, ranks: usize, arguments: &str, exit: u8) -> Value {
    let (report, errors) = mpirun(folder, ranks, &format!("solve {arguments} --json"), exit);
    assert_eq!(errors, "");
    serde_json::from_str(&report).unwrap()
}

#[test]
fn files_give_one_report_and_one_solution_on_any_number_of_ranks() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    let a = problems::convection_diffusion(5).unwrap();
    let b = Vec::from_iter((0..125).map(|i| Complex::new(1.0, f64::from(i))));
    write_matrix(path("a.mtx"), &a).unwrap();
    write_vector(path("b.mtx"), &b).unwrap();
    write_vector(path("x0.mtx"), &[0.5; 125]).unwrap();
    for ranks in 1..=4 {
        let report = json(folder.path(), ranks, "a.mtx --rhs b.mtx --x0 x0.mtx --out x.mtx", 0);
        assert!(report["ranks"] == ranks && report["rows"] == 125, "{report}");
        assert_eq!(report["stored_entries"], a.nonzeros());
        assert_eq!(report["traffic"]["halo_exchanges"].as_u64() > Some(0), ranks > 1);
        let x = read_vector(path("x.mtx")).unwrap().into_complex();
        let product = |i| a.row_entries(i).map(|(j, value)| value * x[j]).sum::<Complex<f64>>();
        let squares = |entry: &dyn Fn(usize) -> Complex<f64>| -> f64 {
            (0..125).map(|i| entry(i).norm_sqr()).sum()
        };
        assert!(squares(&|i| b[i] - product(i)) <= 1e-16 * squares(&|i| b[i]));
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 4);
        fs::remove_file(path("x.mtx")).unwrap();
    }
}

#[test]
fn several_columns_resume_on_another_number_of_ranks() {
    let (folder, a) = (Folder::new(), problems::convection_diffusion(8).unwrap());
    let (table, b) = loads(a.rows(), 2);
    folder.write("b.txt", &table);
    let solve = "convdiff:8 --rhs b.txt --precond none --inner 4 --checkpoint saved --out x.mtx";
    let first = json(&folder.path("."), 3, &format!("{solve} --outer 2 --protect off"), 1);
    let second = json(&folder.path("."), 2, solve, 0);
    assert!(first["resumed"] == false && second["resumed"] == true && second["attempts"] == 1);
    let x = folder.columns("x.mtx");
    assert!(x.len() == 2 && x.iter().zip(&b).all(|(x, b)| residual(&a, x, b) <= 1e-8));
}

#[test]
#[cfg(target_os = "linux")]
fn a_job_that_loses_one_of_four_ranks_resumes_on_three() {
    let (folder, a) = (Folder::new(), problems::poisson(20).unwrap());
    let solve = "poisson:20 --precond amg --inner 1 --checkpoint saved --out x.mtx";
    {
        let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        let endless = "--solver gmres --rtol 0 --outer 1000000000 --checkpoint-every 0";
        let mut job = launcher(&folder.path("."), 4)
            .args(["sh", "-c", r#"echo $$ > "id.$OMPI_COMM_WORLD_RANK"; exec "$@""#, "sh"])
            .args([env!("CARGO_BIN_EXE_reliab"), "solve"])
            .args(solve.split_whitespace().chain(endless.split_whitespace()))
            .stderr(Stdio::null())
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        while !folder.path("saved").exists() {
            assert!(job.try_wait().unwrap().is_none(), "the job has ended by itself");
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        let id = fs::read_to_string(folder.path("id.2")).unwrap().trim().parse().unwrap();
        // SAFETY: the solve has no end, so the id is still that of this job's rank.
        assert_eq!(unsafe { libc::kill(id, libc::SIGKILL) }, 0);
        assert!(!job.wait().unwrap().success() && !folder.path("x.mtx").exists());
    }
    let report = json(&folder.path("."), 3, &format!("{solve} --rtol 1e-12"), 0);
    assert!(report["resumed"] == true && report["residual_history"][0].as_f64() < Some(0.9));
    assert!(residual(&a, &folder.columns("x.mtx")[0], &row_sums(&a)) <= 1.01e-12);
}

#[test]
#[ignore = "needs python3 with SciPy"]
fn the_hard_cases_give_the_same_answers_and_causes_on_three_ranks() {
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    crate::hard_cases::check_each(&|folder, arguments| {
        let mut command = launcher(&folder.path("."), 3);
        command
            .arg(env!("CARGO_BIN_EXE_reliab"))
            .args(arguments.split_whitespace())
            .output()
            .unwrap()
    });
}

#[test]
fn more_ranks_than_rows_solve_and_print_once() {
    let folder = tempfile::tempdir().unwrap();
    let swap = "%%MatrixMarket matrix array real general\n2 2\n0\n1\n1\n0\n";
    fs::write(folder.path().join("a.mtx"), swap).unwrap();
    fs::write(folder.path().join("b.txt"), "1\n2\n").unwrap();
    let (text, _) = mpirun(folder.path(), 4, "solve a.mtx --rhs b.txt --out x.mtx", 0);
    assert_eq!(text.matches("converged").count(), 1, "{text}");
    let x = read_vector(folder.path().join("x.mtx")).unwrap().into_complex();
    assert!(x.len() == 2 && (x[0] - 2.0).norm() + (x[1] - 1.0).norm() < 1e-12);
}

#[test]
fn a_pattern_strikes_as_it_does_on_one_rank() {
    let arguments = "diagonal --as-published --rtol 0 --outer 10 --inner 50 --shrink-inner \
        --faults pattern:1010000000";
    let report = json(Path::new("."), 3, arguments, 1);
    assert!((report["relative_residual"].as_f64().unwrap() / 2.046e-5 - 1.0).abs() < 0.01);
    assert_eq!(report["faults_injected"], 102);
}

#[test]
fn faults_strike_the_chosen_rank_and_replay_from_each_ranks_log() {
    let folder = tempfile::tempdir().unwrap();
    let run = |faults: &str| json(folder.path(), 3, &format!("convdiff:12 --faults {faults}"), 0);
    let faults_of =
        |name| reliab::fault::FaultLog::load(folder.path().join(name)).unwrap().faults();

    run("flips:3 --fault-rank 1 --fault-log log");
    assert_eq!(["log", "log.1", "log.2"].map(|name| faults_of(name) > 0), [false, true, false]);

    let (logged, replayed) = (run("messages:0.1 --fault-log log"), run("replay:log"));
    assert!(["log", "log.1", "log.2"].into_iter().all(|name| faults_of(name) > 0));
    assert_eq!(logged["residual_history"], replayed["residual_history"]);
}

#[test]
#[cfg(target_os = "linux")]
fn mpi_never_touches_a_page_that_a_memory_fault_has_protected() {
    let report = json(Path::new("."), 2, "convdiff:20 --precond none --faults dram:1e7", 0);
    assert!(report["faults_injected"].as_u64().unwrap() > 0, "{report}");
}

#[test]
fn bad_input_ends_every_rank_with_status_2_and_one_message() {
    let folder = tempfile::tempdir().unwrap();
    let banner = "%%MatrixMarket matrix coordinate real general\n";
    for (name, body) in [
        ("short.mtx", "4 4 3\n1 1 1\n4 4 1\n"),
        ("wide.mtx", "4 5 1\n1 1 1\n"),
        ("pivot.mtx", "4 4 3\n1 1 1\n2 2 1\n3 3 1\n"),
        // Only the rank that sums these two entries can see that they overflow.
        ("sum.mtx", "4 4 2\n4 4 1e308\n4 4 1e308\n"),
    ] {
        fs::write(folder.path().join(name), format!("{banner}{body}")).unwrap();
    }
    for (arguments, cause) in [
        ("solve missing.mtx", "missing.mtx"),
        ("solve short.mtx", "short.mtx: line"),
        ("solve wide.mtx", "4 rows and 5 columns"),
        ("solve pivot.mtx --precond ilu0", "pivot.mtx: zero pivot in row 4"),
        ("solve sum.mtx", "entries at (4, 4)"),
        ("solve poisson:2 --rhs pivot.mtx", "pivot.mtx"),
        ("solve poisson:2 --out nowhere/x.mtx", "its folder does not exist"),
        ("solve poisson:2 --faults flips:1 --fault-rank 4", "the last rank is 3"),
        ("solve -", "must be a file"),
        ("solve --no-such-flag", "--no-such-flag"),
        ("info poisson:2", "only `reliab solve`"),
    ] {
        let (report, errors) = mpirun(folder.path(), 4, arguments, 2);
        assert!(report.is_empty() && errors.contains(cause), "{arguments}: {errors}");
        assert_eq!(errors.matches("error: ").count(), 1, "{arguments}: {errors}");
    }
}
