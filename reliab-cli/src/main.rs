//! The `reliab` command line.

mod audit;
mod info;
mod input;
mod outcome;
mod output;
mod solve;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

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
    /// Describe a matrix: its size, its entries and its norm
    Info(info::Args),
    /// List every promotion, endorsement and phase in a crate or workspace
    Audit(Box<audit::Args>),
}

impl Command {
    fn run(self) -> Result<Exit, Failure> {
        match self {
            Self::Solve(args) => solve::run(&args),
            Self::Info(args) => info::run(&args),
            Self::Audit(args) => audit::run(&args),
        }
    }
}

fn main() -> ExitCode {
    if let Some(status) = audit::stand_in_for_rustc() {
        return status;
    }
    match Cli::parse().command.run() {
        Ok(Exit::Done) => ExitCode::SUCCESS,
        Ok(Exit::Unmet) => ExitCode::from(1),
        Err(failure) => {
            output::note(&format!("error: {failure}"));
            ExitCode::from(2)
        }
    }
}
