//! The runtime of a solve, its fault log, and the verdict on a replay.

use reliab::Runtime;

use super::Args;
use crate::{Failure, output};

pub fn runtime(args: &Args) -> Runtime {
    let mut runtime = Runtime::new(args.seed);
    if let Some(faults) = &args.faults {
        runtime = runtime.with(faults.model());
    }
    let replays = args.faults.iter().any(|spec| spec.replayed().is_some());
    if replays || args.fault_log.is_some() { runtime.logged() } else { runtime }
}

pub fn finish(args: &Args, runtime: &Runtime) -> Result<(), Failure> {
    let Some(log) = runtime.log() else {
        return Ok(());
    };
    let replayed = args.faults.as_ref().and_then(|spec| spec.replayed());
    if let Some(replayed) = replayed.filter(|&replayed| replayed != log) {
        output::note(&format!(
            "warning: this solve is not the one that was logged ({} of {} faults struck); \
             give the same matrix, options, --seed and --threads",
            log.faults(),
            replayed.faults()
        ));
    }
    if let Some(path) = &args.fault_log {
        log.save(path)?;
    }
    Ok(())
}
