//! The `reliab` command line.

mod outcome;
mod output;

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
enum Command {}

impl Command {
    fn run(self) -> Result<Exit, Failure> {
        match self {}
    }
}

fn main() -> ExitCode {
    match Cli::parse().command.run() {
        Ok(Exit::Done) => ExitCode::SUCCESS,
        Ok(Exit::Unmet) => ExitCode::from(1),
        Err(failure) => {
            output::note(&format!("error: {failure}"));
            ExitCode::from(2)
        }
    }
}
