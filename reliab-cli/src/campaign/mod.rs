//! `reliab campaign`: the built-in solvers under many faults.

mod args;
mod entrant;
mod progress;
pub mod replay;

use std::fs;
use std::path::Path;
use std::sync::Arc;

use reliab::campaign::{Campaign, Ending, Results, Subject};
use reliab::linalg::Scalar;

pub use args::Args;
use entrant::Entrant;

use crate::problem::{self, LinearSystem, with_system};
use crate::{Exit, Failure, output, solve};

/// Part of the settings of each run in a journal. Changing it makes every older journal foreign, so
/// it does not follow the package's version.
const JOURNAL_EDITION: &str = "0.1.0";

pub fn run(args: &Args) -> Result<Exit, Failure> {
    // The runs share out the cores, so each solve has one thread.
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global()?;
    let results = conduct(plan(args)?, &args.out, args.json)?;
    let sound = results.bad_runs().all(|run| run.algorithm == Entrant::TRUSTING);
    Ok(if results.ending == Ending::Complete && sound { Exit::Done } else { Exit::Unmet })
}

/// Runs a campaign with its journal in the folder `out`, saves the report there, and prints it.
pub fn conduct(campaign: Campaign, out: &Path, json: bool) -> Result<Results, Failure> {
    let journal = out.join("journal.jsonl");
    let mut monitor = progress::Monitor::new()?;
    let results = campaign.journal(&journal).run_observed(|progress| monitor.show(progress));
    drop(monitor);
    let results = results?;

    results.save(out)?;
    let complete = results.ending == Ending::Complete;
    if complete {
        fs::remove_file(&journal)
            .map_err(|error| Failure::new(format!("{}: {error}", journal.display())))?;
    }
    print(&results, out, json)?;
    if !complete {
        output::note("The finished runs are kept. The same command carries on from them.");
    }
    Ok(results)
}

fn plan(args: &Args) -> Result<Campaign, Failure> {
    let (faults, seeds) = (args.faults()?, args.seeds()?);
    let settings = problem::solve_args(&args.passed_on.0)?;
    if settings.rtol() == 0.0 {
        return Err(Failure::new("a campaign judges by --rtol, which must be above 0"));
    }
    let problems = problem::load_all(&args.matrices, &settings)?;
    let title = match &problems[..] {
        [only] => format!("Fault campaign on {}", only.name),
        many => format!("Fault campaign on {} matrices", many.len()),
    };
    let mut all = Vec::new();
    for (problem, path) in problems.into_iter().zip(&args.matrices) {
        let source = (&*problem.name, &**path);
        all.extend(
            with_system!(problem.system, system => subjects(args, &settings, source, system))?,
        );
    }
    if all.is_empty() {
        return Err(Failure::new(
            "no solver is left: the forms of CG need a positive definite matrix",
        ));
    }
    let mut campaign = Campaign::new(title).faults(faults).seeds(seeds).time_limit(args.time_limit);
    campaign = all.into_iter().fold(campaign, Campaign::subject);
    campaign = args.exhaustive.into_iter().fold(campaign, Campaign::exhaustive);
    Ok(args.threads.map(usize::from).into_iter().fold(campaign, Campaign::threads))
}

/// Each solver that suits the system.
fn subjects<T: Scalar>(
    args: &Args,
    settings: &solve::Args,
    (name, path): (&str, &Path),
    system: LinearSystem<T>,
) -> Result<Vec<Subject>, Failure> {
    let (solver, system) = (settings.solver(), Arc::new(system));
    let fingerprint = (entrant::digest(&system), &args.passed_on.0, JOURNAL_EDITION);
    let (mut subjects, mut left_out, mut reason) = (Vec::new(), Vec::new(), "");
    for entrant in &args.solver {
        let objection = entrant.objection(&solver, &system, args.time_limit);
        match objection.map_err(|error| Failure::new(format!("{entrant} on {name}: {error}")))? {
            Some(objection) => {
                left_out.push(entrant.to_string());
                reason = objection;
            }
            None => {
                let subject = entrant.subject(&solver, &system, settings.rtol()).on(name);
                let subject = subject.fingerprint(fingerprint);
                subjects.push(subject.replay_command(replay::command(args, path)));
            }
        }
    }
    if !left_out.is_empty() {
        output::note(&format!("{name} is {reason}, which leaves out {}", left_out.join(", ")));
    }
    Ok(subjects)
}

fn print(results: &Results, out: &Path, json: bool) -> Result<(), Failure> {
    if !json {
        let report = out.join("report.html");
        return output::print(&format!("{results}\nThe full report is {}", report.display()));
    }
    let mut json = Vec::new();
    results.write_json(&mut json)?;
    output::print(&String::from_utf8_lossy(&json))
}
