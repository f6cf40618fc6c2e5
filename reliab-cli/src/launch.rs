//! Finding out whether a launcher such as `mpirun` started this process, and joining the others.

use std::num::NonZero;
use std::{env, fs, thread};

use procfs_core::process::Status;
use rayon::{ThreadPool, ThreadPoolBuilder};
use reliab::distributed::Group;
#[cfg(feature = "mpi")]
use reliab::distributed::mpi;

use crate::Failure;

/// Where Open MPI, MPICH and its kin, and Slurm with PMIx put the number of ranks and this one's.
const VARIABLES: [(&str, &str); 3] = [
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "PMIX_RANK"),
];

/// For a job in which each rank runs `reliab` on a problem of its own.
const ALONE: &str = "RELIAB_ALONE";

/// What a launcher says of this process.
#[derive(Clone, Copy)]
struct Launch {
    rank: usize,
    size: usize,
}

impl Launch {
    /// `None` unless there are several ranks, so a process by itself never initialises MPI.
    fn detect() -> Option<Self> {
        if env::var_os(ALONE).is_some_and(|value| !value.is_empty() && value != "0") {
            return None;
        }
        let number = |name| env::var(name).ok()?.parse().ok();
        let mut launches = VARIABLES.into_iter().filter_map(|(size, rank)| {
            // Slurm sets its count for any job step, with or without MPI.
            let rank = number(rank).or((!size.starts_with("SLURM")).then_some(0))?;
            Some(Self { rank, size: number(size)? })
        });
        launches.next().filter(|launch| launch.size > 1)
    }

    /// Ranks that cannot talk cannot agree on who speaks. All but the first wait, during which the
    /// launcher sees the first one fail and ends them.
    fn refuse(self, cause: &str) -> Failure {
        if self.rank > 0 {
            thread::sleep(std::time::Duration::from_secs(5));
        }
        Failure::new(format!(
            "reliab was started as one of {} ranks, but {cause}. To have each rank run by itself, \
             set {ALONE}=1",
            self.size
        ))
    }
}

/// The processes that run this command together. Dropping it waits for them all.
pub struct Ranks {
    group: Group,
    /// It finalises MPI, so it must be dropped after the group.
    #[cfg(feature = "mpi")]
    _universe: Option<mpi::environment::Universe>,
}

impl Ranks {
    pub fn join() -> Result<Self, Failure> {
        match Launch::detect() {
            Some(launch) => Self::connect(launch),
            None => Ok(Self {
                group: Group::alone(),
                #[cfg(feature = "mpi")]
                _universe: None,
            }),
        }
    }

    pub fn group(&self) -> &Group {
        &self.group
    }

    #[cfg(not(feature = "mpi"))]
    fn connect(launch: Launch) -> Result<Self, Failure> {
        Err(launch.refuse("it was built without MPI: build it with `--features mpi`"))
    }

    #[cfg(feature = "mpi")]
    fn connect(launch: Launch) -> Result<Self, Failure> {
        // The solve runs on a thread of its pool.
        let needed = mpi::Threading::Serialized;
        let (universe, _) = mpi::initialize_with_threading(needed)
            .filter(|(_, provided)| *provided >= needed)
            .ok_or_else(|| launch.refuse("its MPI library has no MPI_THREAD_SERIALIZED"))?;
        let group = Group::from_mpi(&universe.world());
        if group.size() != launch.size {
            return Err(launch.refuse("by the launcher of another MPI than it was built with"));
        }
        Ok(Self { group, _universe: Some(universe) })
    }
}

/// This rank's threads. Fails on all ranks, or on none.
pub fn pool(threads: Option<u16>, group: &Group) -> Result<ThreadPool, Failure> {
    let threads = threads.map_or(default_threads(group), usize::from);
    group.space().agree(ThreadPoolBuilder::new().num_threads(threads).build().map_err(|error| {
        Failure::new(format!(
            "cannot start the threads: {error}; ask for fewer with --threads, or raise the limit on \
             memory or on processes"
        ))
    }))
}

/// This rank's share of the cores that it may run on. For a rank by itself it is 0, which lets
/// rayon choose.
fn default_threads(group: &Group) -> usize {
    if group.size() == 1 {
        return 0;
    }
    let machine = fs::read("/proc/sys/kernel/random/boot_id").ok();
    let cores = crate::proc::read::<Status>("self", "status").ok().map(|it| it.cpus_allowed);
    let tenants = group.space().alike((machine, cores));
    (thread::available_parallelism().map_or(1, NonZero::get) / tenants).max(1)
}
