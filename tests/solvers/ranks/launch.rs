//! Running one program on several ranks: under `mpirun` with the feature `mpi`, else on threads.

use reliab_linalg::distributed::Group;
#[cfg(feature = "mpi")]
use reliab_linalg::distributed::mpi;

/// Runs `program` on each of these numbers of ranks.
#[cfg(not(feature = "mpi"))]
pub fn launch(sizes: &'static [usize], program: impl Fn(&Group) + Send + Sync + 'static) {
    super::support::watched(move || {
        for &size in sizes {
            Group::on_threads(size, |group| program(&group));
        }
    });
}

/// Runs `program`, which must be a closure in a test's own body, on each of these numbers of ranks.
#[cfg(feature = "mpi")]
pub fn launch(sizes: &'static [usize], program: impl Fn(&Group) + Send + Sync + 'static) {
    let name = std::any::type_name_of_val(&program);
    on_mpi(name, mpi::Threading::Funneled, sizes, |world| program(&Group::from_mpi(world)));
}

/// Each rank is this binary again, running just the test that has this `path` or such a closure.
#[cfg(feature = "mpi")]
pub fn on_mpi(
    path: &str,
    level: mpi::Threading,
    sizes: &[usize],
    program: impl Fn(&mpi::topology::SimpleCommunicator),
) {
    use std::process::{Command, Stdio};
    use std::sync::{Mutex, PoisonError};

    const IS_RANK: &str = "RELIAB_TEST_RANK";
    const PASSED: &str = "this rank has passed";
    const LOOPBACK: &str = "--allow-run-as-root --oversubscribe --bind-to none --timeout 900 \
        --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo --mca mpi_yield_when_idle 1";
    // Waiting ranks spin, so two jobs at once take far longer than one after the other.
    static TURN: Mutex<()> = Mutex::new(());

    if std::env::var_os(IS_RANK).is_some() {
        let (universe, provided) = mpi::initialize_with_threading(level).unwrap();
        assert_eq!(provided, level);
        program(&universe.world());
        return println!("{PASSED}");
    }
    let (_, test) = path.trim_end_matches("::{{closure}}").split_once("::").unwrap();
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    for &size in sizes {
        let output = Command::new("mpirun")
            .args(LOOPBACK.split_whitespace())
            .args(["-n", &size.to_string()])
            .arg(std::env::current_exe().unwrap())
            .args([test, "--exact", "--include-ignored", "--nocapture", "--test-threads=1"])
            .envs([(IS_RANK, "1"), ("RAYON_NUM_THREADS", "1")])
            .stdin(Stdio::null())
            .output()
            .expect("the feature `mpi` needs Open MPI's mpirun");
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(output.status.success() && text.matches(PASSED).count() == size, "{size}: {text}");
        print!("{text}");
    }
}
