//! The `reliab` command line.

mod campaign;
mod choices;
mod convert;
mod destinations;
mod heap;
mod info;
mod input;
mod launch;
mod outcome;
mod output;
mod problem;
mod proc;
mod reproduce;
mod solve;
mod strike;
mod words;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use reliab::distributed::Group;

use launch::Ranks;
use outcome::{Exit, Failure};

/// Fault-tolerant linear solvers, and an audit of the code that uses reliab's types.
#[derive(Parser)]
#[command(name = "reliab", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve Ax = b, through faults if asked
    Solve(Box<solve::Args>),
    /// Run the solvers under many faults, judge each answer, and write a report
    Campaign(Box<campaign::Args>),
    /// Flip bits in the memory or the registers of any program, and report how its runs end
    Strike(Box<strike::Args>),
    /// Rerun the experiments of the FT-GMRES paper, and draw their figures
    Reproduce(reproduce::Args),
    /// Describe a matrix: its size, its entries and its norm
    Info(info::Args),
    /// Write a matrix or vectors in another format
    Convert(convert::Args),
    /// List every promotion, endorsement and phase in a crate or workspace
    Audit(Box<reliab_auditor::Args>),
}

impl Command {
    fn run(self, group: &Group) -> Result<Exit, Failure> {
        match self {
            Self::Solve(args) => solve::run(&args, group),
            _ if group.size() > 1 => {
                Err(Failure::new("only `reliab solve` runs on several ranks: leave out mpirun"))
            }
            Self::Campaign(args) => campaign::run(&args),
            Self::Strike(args) => strike::run(&args),
            Self::Reproduce(args) => reproduce::run(&args),
            Self::Info(args) => info::run(&args),
            Self::Convert(args) => convert::run(&args),
            Self::Audit(args) => {
                let audit = reliab_auditor::run(&args)?;
                output::print(&audit.report)?;
                Ok(if audit.passed { Exit::Done } else { Exit::Unmet })
            }
        }
    }
}

fn main() -> ExitCode {
    let words = words::first_read();
    if let Some(status) = reliab_auditor::stand_in_for_rustc(Command::has_subcommand) {
        return status;
    }
    // A launcher kills all ranks when one exits with a failure. None exits until `ranks` has been
    // dropped on all, and by then everything has been said.
    let ranks = match Ranks::join() {
        Ok(ranks) => ranks,
        Err(failure) => return conclude(Err(failure)),
    };
    let group = ranks.group();
    if group.rank() > 0 {
        output::silence();
    }
    destinations::survive_size_limit();
    solve::crash::prepare(group.size() == 1);
    match Cli::try_parse_from(words).map_err(solve::suggest_rhs) {
        Ok(cli) => conclude(cli.command.run(group)),
        Err(usage) => {
            if group.rank() == 0 {
                let _ = usage.print();
            }
            ExitCode::from(if usage.use_stderr() { 2 } else { 0 })
        }
    }
}

fn conclude(outcome: Result<Exit, Failure>) -> ExitCode {
    match outcome {
        Ok(Exit::Done) => ExitCode::SUCCESS,
        Ok(Exit::Unmet) => ExitCode::from(1),
        Err(failure) => {
            output::note(&format!("error: {failure}"));
            ExitCode::from(2)
        }
    }
}
