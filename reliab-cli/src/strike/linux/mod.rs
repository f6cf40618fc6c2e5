//! The campaign, on the one system that can run it.

mod cells;
mod family;
mod injection;
mod memory;
mod process;
mod program;
mod registers;
mod runs;
mod sys;

use std::time::Duration;

use reliab::campaign::{Campaign, Class, Ending, Faults, Run, Subject};

use super::Args;
use super::args::{Fault, Target};
use crate::campaign::{conduct, replay::quoted};
use crate::{Exit, Failure};
use program::Program;
use runs::Runs;

/// The bit that was flipped: the name of its place, its location there, and its number.
type Flipped = (String, String, usize);

pub fn run(args: &Args) -> Result<Exit, Failure> {
    check(args).map_err(Failure::new)?;
    let count = args.runs.unwrap_or(if args.replay.is_empty() { 100 } else { 1 });
    let end = args.seed.checked_add(count);
    let end = end.ok_or_else(|| Failure::new("--seed plus --runs must be below 2⁶⁴"))?;
    let scratch = tempfile::Builder::new().prefix("reliab-strike-").tempdir()?;
    let program = Program::new(args, scratch.path()).map_err(Failure::new)?;

    // A journal's lines carry a hash of these, so a new option may enter only when it is given.
    let draws = format!("{:?} {:?} {:?}", args.only, args.window, args.replay);
    let settings = (program.digest, args.command_line(), args.lasting_flags(), draws);
    let (name, runs) = (program.name.clone(), Runs::new(args.clone(), program));
    let subject = Subject::external(name, move |request| runs.make(request))
        .fingerprint(settings)
        .replay_command(replay_command(args));
    let flips = if args.replay.is_empty() { args.flips.into() } else { args.replay.len() };
    let fault = args.fault.name().unwrap_or(args.target.name());
    let campaign = Campaign::new(format!("Bit flips in {}", args.command_line()))
        .subject(subject)
        .faults([Faults::external(format!("{fault}:{flips}"))?])
        .seeds(args.seed..end)
        .threads(args.jobs.into())
        .time_limit(Duration::MAX);
    let results = conduct(campaign, &args.out, args.json)?;
    let sound = results.total().count(Class::SilentlyWrong) == 0;
    Ok(if results.ending == Ending::Complete && sound { Exit::Done } else { Exit::Unmet })
}

fn check(args: &Args) -> Result<(), String> {
    match (args.target, args.fault) {
        (Target::Memory, Fault::Stuck) => memory::check(args).and_then(|()| cells::check(args)),
        (Target::Memory, _) => memory::check(args),
        (Target::Registers, Fault::Flip) => registers::check(args),
        (Target::Registers, _) => Err("--fault stuck and row need --target memory".into()),
    }
}

fn replay_command(args: &Args) -> impl Fn(&Run) -> String + Send + Sync + use<> {
    let (flags, command) = (args.lasting_flags(), args.command_line());
    let out = quoted(args.out.join("replay"));
    move |run| {
        let flips = Vec::from_iter(run.hits.iter().map(ToString::to_string)).join(",");
        format!(
            "reliab strike --replay {flips} --seed {} {flags} --out={out} -- {command}",
            run.seed
        )
    }
}
