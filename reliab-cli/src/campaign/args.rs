//! The flags of `reliab campaign`.

use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::parser::ValueSource;
use clap::{ArgMatches, Command};
use reliab::campaign::{Exhaustive, Faults};

use super::entrant::Entrant;
use crate::Failure;

const USUAL_FAULTS: &str = "flips:0.01,0.1,1,arithmetic:0.001,0.01";

#[derive(clap::Args)]
pub struct Args {
    /// Files, `diagonal`, `convdiff:N` or `poisson:N`
    #[arg(required = true, value_name = "MATRIX")]
    pub matrices: Vec<PathBuf>,
    /// The solvers to compare. A form of CG is left out where the matrix is not for it
    #[arg(long, value_name = "NAME,…", value_delimiter = ',', value_parser = entrant(),
          default_value = "ft-gmres,ft-cg,ss-cg,refinement,gmres,trusting-gmres")]
    pub solver: Vec<Entrant>,
    /// Models as for `reliab solve`, or single:STEP,BIT. A number is one more rate of the model
    /// before it [default: flips:0.01,0.1,1,arithmetic:0.001,0.01, or none if exhaustive]
    #[arg(long, value_name = "MODEL,…")]
    faults: Vec<String>,
    /// Flip one bit at every step and bit position in turn: in a number drawn for each seed, or in
    /// every number
    #[arg(long, value_name = "NUMBERS", num_args = 0..=1, require_equals = true,
          default_missing_value = "sampled", value_parser = numbers())]
    pub exhaustive: Option<Exhaustive>,
    /// How many seeds to run [default: 100, or 1 if exhaustive]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    seeds: Option<u64>,
    /// The first seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Class a run that takes longer as timed out
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = crate::solve::seconds)]
    pub time_limit: Duration,
    /// How many runs go on at once [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// The folder for report.html, results.json, runs.csv and summary.csv
    #[arg(long, value_name = "FOLDER", default_value = "campaign-report")]
    pub out: PathBuf,
    /// Print the JSON object of results.json and nothing else
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub passed_on: PassedOn,
}

impl Args {
    pub fn seeds(&self) -> Result<Range<u64>, Failure> {
        let count = self.seeds.unwrap_or(if self.exhaustive.is_some() { 1 } else { 100 });
        let end = self.seed.checked_add(count);
        Ok(self.seed..end.ok_or_else(|| Failure::new("--seed plus --seeds must be below 2⁶⁴"))?)
    }

    pub fn faults(&self) -> Result<Vec<Faults>, Failure> {
        let usual = (self.faults.is_empty() && self.exhaustive.is_none()).then_some(USUAL_FAULTS);
        let lists = self.faults.iter().map(String::as_str).chain(usual);
        Ok(lists.flat_map(models).map(|model| model.parse()).collect::<Result<_, _>>()?)
    }
}

/// The models in a list. Commas also part the settings of `dram` and the numbers of `single`.
fn models(list: &str) -> Vec<String> {
    let mut models: Vec<String> = Vec::new();
    for piece in list.split(',') {
        let begins = piece.contains(':') || piece == "none";
        let Some(last) = models.last_mut().filter(|last| !begins && last.contains(':')) else {
            models.push(piece.into());
            continue;
        };
        let family = last.split(':').next().unwrap_or_default();
        if piece.parse::<f64>().is_ok() && !["single", "replay"].contains(&family) {
            let settings = last.find(',').map_or("", |at| &last[at..]);
            let model = format!("{family}:{piece}{settings}");
            models.push(model);
        } else {
            *last += &format!(",{piece}");
        }
    }
    models
}

fn entrant() -> impl TypedValueParser<Value = Entrant> {
    PossibleValuesParser::new(Entrant::names()).try_map(|name| name.parse::<Entrant>())
}

fn numbers() -> impl TypedValueParser<Value = Exhaustive> {
    PossibleValuesParser::new(["sampled", "every-number"])
        .map(|name| if name == "sampled" { Exhaustive::Sampled } else { Exhaustive::EveryNumber })
}

/// The flags of `reliab solve` that set up each solve, as they were typed. The same words go into
/// the command that replays a run.
pub struct PassedOn(pub Vec<OsString>);

fn passed_on() -> Vec<clap::Arg> {
    let solve = <crate::solve::Args as clap::Args>::augment_args(Command::new("solve"));
    let wanted = |flag: &&clap::Arg| match flag.get_id().as_str() {
        "solver" | "overlap" | "near_null_space" | "near_null_name" | "x0_name" => false,
        "rhs" | "rtol" => true,
        _ => matches!(flag.get_help_heading(), Some("Method" | "Files")),
    };
    solve
        .get_arguments()
        .filter(wanted)
        .map(|flag| flag.clone().help_heading("Each solve"))
        .collect()
}

impl clap::Args for PassedOn {
    fn augment_args(command: Command) -> Command {
        command.args(passed_on())
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for PassedOn {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let typed = |flag: &clap::Arg| {
            let id = flag.get_id().as_str();
            matches.value_source(id).filter(|&source| source == ValueSource::CommandLine)?;
            let mut word = OsString::from(format!("--{}", flag.get_long()?));
            if flag.get_action().takes_values() {
                word.push("=");
                word.push(matches.get_raw(id)?.next()?);
            }
            Some(word)
        };
        Ok(Self(passed_on().iter().filter_map(typed).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|typed| *self = typed)
    }
}
