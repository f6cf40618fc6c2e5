//! `reliab reproduce`: the experiments of Bridges, Ferreira, Heroux and Hoemmen.

mod dram;
mod finding;
mod patterns;
mod trace;

use std::fs;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use reliab::linalg::io::write_atomically;
use serde_json::{Value, json};

use crate::problem::{self, Problem};
use crate::{Exit, Failure, output};
use finding::Finding;

#[derive(clap::Args)]
pub struct Args {
    /// Matrices to run after Diagonal. The paper's are Ill_Stokes and mult_dcop_03
    #[arg(value_name = "MATRIX")]
    matrices: Vec<PathBuf>,
    /// The right-hand side of the one MATRIX [default: the archive's own, or A·1]
    #[arg(long, value_name = "FILE")]
    rhs: Option<PathBuf>,
    /// Run the given matrices alone
    #[arg(long, requires = "matrices")]
    skip_diagonal: bool,
    /// Run these experiments alone
    #[arg(long, value_name = "NAME,…", value_delimiter = ',')]
    only: Vec<Experiment>,
    /// The seeds for each rate of the DRAM experiment
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u64).range(1..=1000))]
    seeds: u64,
    /// Threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// The folder for the figures and results.json
    #[arg(long, value_name = "FOLDER", default_value = "paper-figures")]
    out: PathBuf,
    /// Print the JSON object of results.json and nothing else
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Experiment {
    /// FT-GMRES, restarted GMRES and plain GMRES under the same faulty products
    Solvers,
    /// The convergence of FT-GMRES by the share of faulty products
    Rates,
    /// Its outer iterations by that share and the tolerance
    Tolerances,
    /// The three solvers with ILUT under memory faults
    Dram,
}

impl Experiment {
    fn name(self) -> String {
        self.to_possible_value().map_or_else(String::new, |value| value.get_name().into())
    }

    fn run(self, problem: &Problem, seeds: u64) -> Result<Finding, Failure> {
        match self {
            Self::Solvers => patterns::solvers(problem),
            Self::Rates => patterns::rates(problem),
            Self::Tolerances => patterns::tolerances(problem),
            Self::Dram => dram::run(problem, seeds),
        }
    }
}

pub fn run(args: &Args) -> Result<Exit, Failure> {
    let threads = args.threads.map_or(0, usize::from);
    rayon::ThreadPoolBuilder::new().num_threads(threads).build_global()?;
    let problems = load(args)?;
    fs::create_dir_all(&args.out)
        .map_err(|error| Failure::new(format!("{}: {error}", args.out.display())))?;
    let chosen = |experiment: &&Experiment| args.only.is_empty() || args.only.contains(experiment);
    let (mut results, mut exit) = (Vec::new(), Exit::Done);
    for (problem, stem) in problems.iter().zip(file_stems(&problems)) {
        for experiment in Experiment::value_variants().iter().filter(chosen) {
            let mut result = json!({"matrix": problem.name, "experiment": experiment.name()});
            output::note(&format!("running {} on {}", experiment.name(), problem.name));
            match experiment.run(problem, args.seeds) {
                Ok(finding) => record(args, finding, &stem, &mut result)?,
                // One matrix with no ILUT need not cost the others their turn.
                Err(failure) => {
                    output::note(&format!("error: {}: {failure}", problem.name));
                    (result["error"], exit) = (failure.to_string().into(), Exit::Unmet);
                }
            }
            results.push(result);
            let text = serde_json::to_string(&json!({"experiments": results}))?;
            write(&args.out.join("results.json"), &(text + "\n"))?;
        }
    }
    if args.json {
        output::json(&json!({"experiments": results}))?;
    }
    Ok(exit)
}

fn load(args: &Args) -> Result<Vec<Problem>, Failure> {
    let mut settings = problem::solve_args(&[])?;
    let diagonal = (!args.skip_diagonal).then_some("diagonal");
    let mut problems = problem::load_all(diagonal.as_slice(), &settings)?;
    settings.rhs.clone_from(&args.rhs);
    let given =
        args.matrices.iter().filter(|path| diagonal.is_none_or(|name| *path != Path::new(name)));
    problems.extend(problem::load_all(&Vec::from_iter(given), &settings)?);
    Ok(problems)
}

/// For each problem, a start for its files' names that is its own on any file system.
fn file_stems(problems: &[Problem]) -> Vec<String> {
    let mut stems: Vec<String> = Vec::new();
    for problem in problems {
        let safe = problem.name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' });
        let mut stem = String::from_iter(safe.take(100));
        if stems.iter().any(|other| other.eq_ignore_ascii_case(&stem)) {
            stem += &format!("-{}", stems.len() + 1);
        }
        stems.push(stem);
    }
    stems
}

/// Writes the figures, prints the table, and adds both to `result`.
fn record(args: &Args, finding: Finding, stem: &str, result: &mut Value) -> Result<(), Failure> {
    let (mut text, mut names) = (finding.table(), Vec::new());
    for (kind, chart) in &finding.figures {
        let name = format!("{stem}-{kind}.svg");
        write(&args.out.join(&name), &chart.svg()?)?;
        text += &format!("figure: {}\n", args.out.join(&name).display());
        names.push(name);
    }
    result["setting"] = finding.setting.into();
    result["figures"] = names.into();
    result["rows"] = finding.rows.into();
    if args.json { Ok(()) } else { output::print(&(text + "\n")) }
}

fn write(path: &Path, text: &str) -> Result<(), Failure> {
    Ok(write_atomically(path, |out| out.write_all(text.as_bytes()))?)
}
