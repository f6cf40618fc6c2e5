//! The runtime of a solve, its fault log, and the verdict on a replay. Each rank has its own.

use std::path::{Path, PathBuf};

use reliab::Runtime;
use reliab::distributed::Group;
use reliab::fault::Spec;

use super::Args;
use crate::{Failure, output};

pub struct Faults {
    pub runtime: Runtime,
    /// This rank's model, if it replays a log.
    replay: Option<Spec>,
}

impl Faults {
    pub fn new(args: &Args, group: &Group) -> Result<Self, Failure> {
        let (rank, ranks) = (group.rank(), group.size());
        if let Some(target) = args.fault_rank.filter(|&target| target >= ranks) {
            let last = ranks - 1;
            return Err(Failure::new(format!(
                "--fault-rank is {target}, but the last rank is {last}"
            )));
        }
        let spec = match &args.faults {
            _ if args.fault_rank.is_some_and(|target| target != rank) => None,
            Some(spec) if spec.replayed().is_some() && rank > 0 => {
                Some(format!("{spec}.{rank}").parse()?)
            }
            spec => spec.clone(),
        };
        let mut runtime = Runtime::new(group.seed(args.seed));
        if let Some(spec) = &spec {
            runtime = runtime.with(match args.fault_rank {
                Some(_) => spec.model(),
                None => spec.model_on(rank, ranks),
            });
        }
        let replay = spec.filter(|spec| spec.replayed().is_some());
        if replay.is_some() || args.fault_log.is_some() {
            runtime = runtime.logged();
        }
        Ok(Self { runtime, replay })
    }

    pub fn finish(&self, args: &Args, group: &Group) -> Result<(), Failure> {
        let (log, space) = (self.runtime.log(), group.space());
        let logs = log.zip(self.replay.as_ref().and_then(Spec::replayed));
        let [differing, struck, logged] = space.total(logs.map_or([0.0; 3], |(log, replayed)| {
            [f64::from(log != replayed), log.faults() as f64, replayed.faults() as f64]
        }));
        if differing > 0.0 {
            output::note(&format!(
                "warning: this solve is not the one that was logged ({struck} of {logged} faults \
                 struck); give the same matrix, options, --seed and --threads"
            ));
        }
        space.agree(
            log.zip(args.fault_log.as_ref())
                .map_or(Ok(()), |(log, path)| Ok(log.save(log_of(group.rank(), path))?)),
        )
    }
}

/// Rank 0 logs to `FILE`, and the others to `FILE.1`, `FILE.2` and so on.
pub fn log_of(rank: usize, path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    if rank > 0 {
        name.push(format!(".{rank}"));
    }
    name.into()
}
