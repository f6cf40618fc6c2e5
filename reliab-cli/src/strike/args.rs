//! The flags of `reliab strike`.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::{ValueEnum, value_parser};

use super::schedule::Window;
use crate::campaign::replay::quoted;

/// Each flip is a pause of the program and an entry in the report.
const MOST_FLIPS: i64 = 1000;

#[derive(clap::Args, Clone)]
pub struct Args {
    /// How many struck runs to make [default: 100, or 1 with --replay]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..=1_000_000))]
    pub runs: Option<u64>,
    /// The bits to flip in each run. A run that ends early gets fewer
    #[arg(long, value_name = "K", default_value_t = 1, value_parser = value_parser!(u16).range(1..=MOST_FLIPS))]
    pub flips: u16,
    /// What each flip is
    #[arg(long, value_enum, default_value_t = Fault::Flip)]
    pub fault: Fault,
    /// What to strike
    #[arg(long, value_enum, default_value_t = Target::Memory)]
    pub target: Target,
    /// A shell command that exits 0 if a run's answer is right. Its standard input is the program's
    /// standard output [default: that output must equal the fault-free run's]
    #[arg(long, value_name = "COMMAND")]
    pub judge: Option<OsString>,
    /// Strike only places whose names contain one of these, such as `heap`, `libc` or `vector`
    #[arg(long, value_name = "NAME,…", value_delimiter = ',')]
    pub only: Vec<String>,
    /// Strike only in this part of a run, in seconds or per cent: `0.5..2`, `25%..`
    #[arg(long, value_name = "FROM..TO")]
    pub window: Option<Window>,
    /// Strike only between the program's first `raise(SIGWINCH)` and its second, or its exit.
    /// In Rust, `reliab::strike::window` raises both
    #[arg(long)]
    pub marked: bool,
    /// Also strike the processes that the program starts
    #[arg(long)]
    pub children: bool,
    /// The program's standard input [default: empty]
    #[arg(long, value_name = "FILE")]
    pub stdin: Option<PathBuf>,
    /// Class a run that takes longer as timed out [default: 2 more than ten fault-free runs]
    #[arg(long, value_name = "SECONDS", value_parser = time_limit)]
    pub time_limit: Option<Duration>,
    /// How many runs go on at once. Their files then belong in {dir}
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u16).range(1..=1024))]
    pub jobs: u16,
    /// Give up when no flip strikes in this many attempts at one run
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = value_parser!(u64).range(1..))]
    pub attempts: u64,
    /// Make these flips, as a report gives them, and show the program's output
    #[arg(long, value_name = "SECONDS:LOCATION:BIT,…", value_delimiter = ',', value_parser = replayed,
          conflicts_with_all = ["flips", "window", "only"])]
    pub replay: Vec<Replayed>,
    /// The first seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// The folder for report.html, results.json, runs.csv, summary.csv and places.csv
    #[arg(long, value_name = "FOLDER", default_value = "strike-report")]
    pub out: PathBuf,
    /// Print the JSON object of results.json and nothing else
    #[arg(long)]
    pub json: bool,
    /// The program and its arguments. Here and in the judge, {dir} is an empty folder for this run
    /// alone, which is also in $RELIAB_RUN_DIR
    #[arg(last = true, required = true, value_name = "PROGRAM")]
    pub command: Vec<OsString>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Target {
    /// The resident bytes of private writable memory
    Memory,
    /// The general and vector registers of a running thread
    Registers,
}

impl Target {
    pub fn name(self) -> &'static str {
        match self {
            Self::Memory => "memory",
            Self::Registers => "registers",
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Fault {
    /// A bit is wrong until it is written again
    Flip,
    /// A bit of memory keeps its wrong value through every write
    Stuck,
    /// One byte of each word in a page is wrong until it is written again
    Row,
}

impl Fault {
    /// `None` for the default, which a report calls by its target.
    pub fn name(self) -> Option<&'static str> {
        match self {
            Self::Flip => None,
            Self::Stuck => Some("stuck"),
            Self::Row => Some("row"),
        }
    }
}

/// A flip of an earlier run.
#[derive(Clone, Debug)]
pub struct Replayed {
    pub moment: Duration,
    /// An address, or the name of a register.
    pub location: String,
    pub bit: usize,
}

impl Replayed {
    pub fn address(&self) -> Option<u64> {
        u64::from_str_radix(self.location.strip_prefix("0x")?, 16).ok()
    }
}

impl Args {
    /// The program and its arguments, for a shell.
    pub fn command_line(&self) -> String {
        Vec::from_iter(self.command.iter().map(quoted)).join(" ")
    }

    /// The flags, for a shell, that a replay shares with the run that it repeats.
    pub fn lasting_flags(&self) -> String {
        let flags = [
            Some(format!("--target {}", self.target.name())),
            self.fault.name().map(|fault| format!("--fault {fault}")),
            self.judge.as_ref().map(|judge| format!("--judge={}", quoted(judge))),
            self.stdin.as_ref().map(|file| format!("--stdin={}", quoted(file))),
            self.time_limit.map(|limit| format!("--time-limit {}", limit.as_secs_f64())),
            self.marked.then(|| "--marked".into()),
            self.children.then(|| "--children".into()),
        ];
        Vec::from_iter(flags.into_iter().flatten()).join(" ")
    }

    /// Whether `--only` lets a flip strike this place.
    pub fn allows(&self, place: &str) -> bool {
        self.only.is_empty() || self.only.iter().any(|name| place.contains(name))
    }
}

fn time_limit(text: &str) -> Result<Duration, String> {
    let limit = crate::solve::seconds(text)?;
    if limit.is_zero() { Err("it must be above 0".into()) } else { Ok(limit) }
}

fn replayed(text: &str) -> Result<Replayed, String> {
    let [seconds, location, bit] = Vec::from_iter(text.split(':'))[..] else {
        return Err("a flip is SECONDS:LOCATION:BIT, such as 0.01:0x7ffff7a01234:5".into());
    };
    let bit = bit.parse().map_err(|_| format!("{bit:?} is not the number of a bit"))?;
    Ok(Replayed { moment: crate::solve::seconds(seconds)?, location: location.into(), bit })
}
