//! `reliab solve`.

mod answer;
mod args;
mod attempts;
#[cfg_attr(not(target_os = "linux"), path = "crash_portable.rs")]
pub mod crash;
mod demonstration;
mod faults;
mod job;
mod plot;
mod progress;
mod report;
mod results;
mod sealed;
mod stop;
pub mod system;
mod traffic;

use reliab::distributed::Group;

use answer::Answer;
pub use args::{Args, seconds, suggest_rhs};
use job::Job;

use crate::{Exit, Failure, launch, output};

pub fn run(args: &Args, group: &Group) -> Result<Exit, Failure> {
    let space = group.space();
    let job = args.matrix.as_deref().map(|matrix| Job::new(args, group, matrix).confirmed());
    if !args.is_protected() || args.has_stream() {
        crash::forbid_restart();
    }
    if args.handle_memory_errors {
        space.agree(reliab::memory::install_handler().map_err(Failure::from))?;
    }
    let pool = launch::pool(args.threads, group)?;
    let exit = pool.install(|| {
        let Some(job) = job else { return demonstration::run(args, group) };
        let answer = job.run()?;
        if let Some(report) = answer.overall() {
            plot::write(args, group, &answer.summary.name, &[(args.solver, &report)])?;
        }
        conclude(&report::of(args, &answer)?, &answer)
    });
    // Only rank 0 can fail to print.
    space.agree(exit)
}

/// Prints the report, which is the last of the work.
fn conclude(report: &str, answer: &Answer) -> Result<Exit, Failure> {
    let exit = if answer.converged() { Exit::Done } else { Exit::Unmet };
    crash::forbid_restart();
    output::print(report)?;
    crash::finished(exit);
    Ok(exit)
}
