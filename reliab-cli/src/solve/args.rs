//! The flags of `reliab solve`.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Args as _, FromArgMatches as _};
use reliab::fault::Spec;
use reliab::linalg::precond::{Amg, Ilut};
use reliab::solvers::{
    Checkpoint, Error, InnerMethod, Method, Precision, Preconditioner, Solver, Transpose,
};
use reliab::store::Refresh;

#[derive(Clone, Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    /// A file, `-` for standard input, `diagonal`, `convdiff:N` or `poisson:N`.
    /// Without it, FT-GMRES and GMRES are compared under faults
    pub matrix: Option<PathBuf>,
    /// The right-hand side, or several as columns [default: the matrix file's own, or A·1]
    #[arg(long, value_name = "FILE")]
    pub rhs: Option<PathBuf>,
    /// The first guess, or one for each right-hand side [default: 0]
    #[arg(long, value_name = "FILE")]
    pub x0: Option<PathBuf>,
    /// Solve with Aᵀ, or with Aᴴ if the letter is H
    #[arg(long, value_name = "LETTER", num_args = 0..=1, require_equals = true, default_value_t, default_missing_value = "T", value_parser = choice::<Transpose>(Transpose::NAMES))]
    pub transpose: Transpose,
    /// Where to write x, also when it has not converged
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Where to draw the convergence, with the faults marked
    #[arg(long, value_name = "FILE.svg", value_parser = super::plot::destination)]
    pub plot: Option<PathBuf>,
    /// Stop at ‖b − Ax‖ ≤ R‖b‖; 0 runs to the iteration limit [default: 1e-8, or what rounding allows]
    #[arg(long, value_name = "R", value_parser = not_negative)]
    pub rtol: Option<f64>,
    /// The error that a converged x may have, in each field; `off` judges by the residual alone
    /// [default: the root of the tolerance]
    #[arg(long, value_name = "E|off", value_parser = accuracy)]
    pub accuracy: Option<f64>,
    /// Stop with the best x when this many seconds of set-up and iteration have passed
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub time_limit: Option<Duration>,
    /// Threads to use, on each rank [default: all cores, which a machine's ranks divide]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Estimate the error of x closely, for the price of one more solve
    #[arg(long)]
    pub estimate_error: bool,
    /// Print one JSON object and nothing else
    #[arg(long)]
    pub json: bool,

    /// Guard A, b and x against bit flips, from the files that are read to the file that is written
    #[arg(long, help_heading = "Protection", value_name = "SWITCH", default_value = "on")]
    pub protect: Switch,
    /// Survive the memory errors that the hardware reports with SIGBUS (Linux)
    #[arg(long, help_heading = "Protection")]
    pub handle_memory_errors: bool,
    /// Save the progress here, also on SIGTERM or Ctrl-C, and resume from it if it exists
    #[arg(long, help_heading = "Protection", value_name = "FILE", requires = "matrix")]
    pub checkpoint: Option<PathBuf>,
    /// The time between two saves; 0 is every outer iteration [default: 60]
    #[arg(long, help_heading = "Protection", value_name = "SECONDS", value_parser = seconds, requires = "checkpoint")]
    pub checkpoint_every: Option<Duration>,
    /// How often this process has started itself again
    #[arg(long, hide = true, default_value_t = 0)]
    pub restarts: u8,

    /// The method
    #[arg(long, help_heading = "Method", default_value_t, value_parser = choice::<Method>(Method::NAMES))]
    pub solver: Method,
    /// The preconditioner [default: auto]
    #[arg(long, help_heading = "Method", value_parser = choice::<Preconditioner>(Preconditioner::NAMES))]
    pub precond: Option<Preconditioner>,
    /// The most outer iterations, or restart cycles of gmres
    #[arg(long, help_heading = "Method", value_name = "T")]
    pub outer: Option<usize>,
    /// The most steps in an inner solve or a cycle
    #[arg(long, help_heading = "Method", value_name = "S", value_parser = at_least_one)]
    pub inner: Option<usize>,
    /// Take S − k + 1 steps at outer iteration k
    #[arg(long, help_heading = "Method")]
    pub shrink_inner: bool,
    /// The paper's algorithm and nothing more
    #[arg(long, help_heading = "Method")]
    pub as_published: bool,
    /// The precision of the inner solves
    #[arg(long, help_heading = "Method", default_value_t, value_parser = choice::<Precision>(Precision::NAMES))]
    pub inner_precision: Precision,
    /// The method of the inner solves
    #[arg(long, help_heading = "Method", default_value_t, value_parser = choice::<InnerMethod>(InnerMethod::NAMES))]
    pub inner_solver: InnerMethod,
    /// Parameters for `--precond ilut`, which then neither reorders nor pivots. The paper's are 2,0,0.1,1.5
    #[arg(long, help_heading = "Method", value_name = "FILL,DROP[,ABSOLUTE,RELATIVE]", value_parser = ilut)]
    pub ilut: Option<Ilut>,
    /// For multigrid: the consecutive unknowns of each point of the mesh [default: from the pattern]
    #[arg(long, help_heading = "Method", value_name = "N", value_parser = at_least_one)]
    pub block_size: Option<usize>,
    /// For multigrid: what A nearly annihilates, such as rigid motions, as columns [default: constants]
    #[arg(long, help_heading = "Method", value_name = "FILE", requires = "matrix")]
    pub near_null_space: Option<PathBuf>,
    /// Diagonal blocks of ILU(0), which run in parallel
    #[arg(long, help_heading = "Method", value_name = "N", value_parser = at_least_one)]
    pub blocks: Option<usize>,
    /// Under mpirun, how far each rank's factors reach past its rows; 0 is block Jacobi
    /// [default: 0 for ILU(0), 2 or more for ILUT and LU]
    #[arg(long, help_heading = "Method", value_name = "STEPS")]
    pub overlap: Option<usize>,
    /// The most memory for building a preconditioner [default: 2048, or half of what is free]
    #[arg(long, help_heading = "Method", value_name = "MIB")]
    pub factor_memory: Option<usize>,
    /// The most memory for the outer bases, which then restart [default: 512]
    #[arg(long, help_heading = "Method", value_name = "MIB")]
    pub basis_memory: Option<usize>,

    /// Faults to inject: pattern:1010000000, flips:R (per inner step), dram:R (per MB and hour;
    /// add ,scrub ,line ,page or ,silent=SHARE),
    /// solves:001, transient:R, sticky:R, persistent:R, arithmetic:P, core:N (a defective one),
    /// messages:P (between ranks) or replay:FILE
    #[arg(long, help_heading = "Faults", value_name = "MODEL")]
    pub faults: Option<Spec>,
    /// Under mpirun, let all the faults strike this rank
    #[arg(long, help_heading = "Faults", value_name = "RANK", requires = "faults")]
    pub fault_rank: Option<usize>,
    /// Where to write what the faults did, for `--faults replay:FILE`
    #[arg(long, help_heading = "Faults", value_name = "FILE", requires = "matrix")]
    pub fault_log: Option<PathBuf>,
    /// Save the exposed values to scratch files in this folder, and not in memory
    #[arg(long, help_heading = "Faults", value_name = "FOLDER")]
    pub store: Option<PathBuf>,
    /// When exposed values are restored; the answer is certified either way
    #[arg(long, help_heading = "Faults", value_name = "WHEN", default_value = "always", value_parser = refresh())]
    pub refresh: Refresh,
    /// Seeds the faults and the random repairs
    #[arg(long, help_heading = "Faults", value_name = "N", default_value_t = 0)]
    pub seed: u64,

    #[command(flatten)]
    pub choices: crate::choices::Choices,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Switch {
    On,
    Off,
}

impl Args {
    pub fn is_protected(&self) -> bool {
        self.protect == Switch::On
    }

    pub fn checkpoint(&self) -> Option<Checkpoint> {
        let checkpoint = Checkpoint::new(self.checkpoint.as_ref()?);
        Some(self.checkpoint_every.into_iter().fold(checkpoint, Checkpoint::every))
    }

    /// This process's own arguments. The fault model is kept, since its log may have been a pipe.
    pub fn parse_again(&self) -> Option<Self> {
        let faults = self.faults.clone();
        let command = Self::augment_args(clap::Command::new("solve")).mut_arg("faults", |flag| {
            flag.value_parser(move |_: &str| faults.clone().ok_or("it was not there before"))
        });
        let matches = command.try_get_matches_from(std::env::args_os().skip(1)).ok()?;
        Self::from_arg_matches(&matches).ok()
    }

    /// A hash of every field. A flip in a flag that was not given can name a file to overwrite.
    pub fn digest(&self) -> u64 {
        twox_hash::XxHash3_64::oneshot(format!("{self:?}").as_bytes())
    }

    /// Whether something is read or written that a second run could not read or write again.
    pub fn has_stream(&self) -> bool {
        let files = [
            &self.matrix,
            &self.rhs,
            &self.x0,
            &self.near_null_space,
            &self.out,
            &self.fault_log,
            &self.plot,
        ];
        files.into_iter().flatten().any(|path| is_stream(path) || is_descriptor(path))
    }

    pub fn rtol(&self) -> f64 {
        self.rtol.unwrap_or(1e-8)
    }

    /// Without the near null space, which has to be read.
    pub fn amg(&self) -> Amg {
        self.block_size.into_iter().fold(Amg::new(), Amg::block_size)
    }

    pub fn solver(&self) -> Solver {
        fn with<V>(solver: Solver, value: Option<V>, set: fn(Solver, V) -> Solver) -> Solver {
            value.into_iter().fold(solver, set)
        }
        let bytes = |mebibytes: usize| mebibytes.saturating_mul(1 << 20);
        let mut solver = Solver::new()
            .method(self.solver)
            .inner_precision(self.inner_precision)
            .inner_method(self.inner_solver)
            .shrink_inner(self.shrink_inner)
            .amg(self.amg())
            .refresh(self.refresh)
            .protect(self.is_protected())
            .estimate_error(self.estimate_error)
            .seed(self.seed);
        solver = with(
            solver,
            self.precond.or(self.ilut.map(|_| Preconditioner::Ilut)),
            Solver::preconditioner,
        );
        solver = with(solver, self.outer, Solver::outer);
        solver = with(solver, self.inner, Solver::steps);
        solver = with(solver, self.ilut, Solver::ilut);
        solver = with(solver, self.store.clone(), Solver::store_in);
        solver = with(solver, self.blocks, Solver::blocks);
        solver = with(solver, self.overlap, Solver::overlap);
        solver = with(solver, self.factor_memory.map(bytes), Solver::factor_bytes);
        solver = with(solver, self.basis_memory.map(bytes), Solver::basis_bytes);
        if self.as_published { solver.as_published() } else { solver }
    }
}

/// Standard input or output, a pipe or a device.
pub fn is_stream(path: &Path) -> bool {
    path == Path::new("-") || path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir())
}

/// A name for an open file, which keeps its position even if it is an ordinary one.
pub fn is_descriptor(path: &Path) -> bool {
    let names = ["/dev/stdin", "/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"];
    names.iter().any(|name| path.starts_with(name))
}

/// What a process adds to its command when it starts again.
pub const RESTARTS: &str = "--restarts=";

/// The command as the user gave it, unless it was struck before the process could read it.
pub fn given_words() -> impl Iterator<Item = &'static std::ffi::OsString> {
    let words = crate::words::first_read().iter();
    words.filter(|word| !word.as_encoded_bytes().starts_with(RESTARTS.as_bytes()))
}

/// A second file after `solve` is most likely b.
pub fn suggest_rhs(mut usage: clap::Error) -> clap::Error {
    let is_solve = crate::words::first_read().get(1).is_some_and(|command| command == "solve");
    let word = usage.get(ContextKind::InvalidArg).map(ToString::to_string);
    if let Some(file) = word.filter(|word| !word.starts_with('-'))
        && is_solve
        && usage.kind() == ErrorKind::UnknownArgument
    {
        let tip = format!("a right-hand side is given as '--rhs {file}'");
        usage.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    usage
}

fn choice<C>(names: &'static [&'static str]) -> impl TypedValueParser<Value = C>
where
    C: FromStr<Err = Error> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse())
}

fn refresh() -> impl TypedValueParser<Value = Refresh> {
    PossibleValuesParser::new(["always", "if-detected"])
        .map(|name| if name == "always" { Refresh::Always } else { Refresh::IfDetected })
}

fn not_negative(text: &str) -> Result<f64, String> {
    let number =
        text.trim().parse().ok().filter(|number: &f64| number.is_finite() && *number >= 0.0);
    number.ok_or_else(|| "expected a finite number that is not negative".into())
}

fn accuracy(text: &str) -> Result<f64, String> {
    let number = if text == "off" { Ok(f64::INFINITY) } else { not_negative(text) };
    number.ok().filter(|&it| it > 0.0).ok_or_else(|| "expected a number above 0, or off".into())
}

fn at_least_one(text: &str) -> Result<usize, String> {
    text.parse()
        .ok()
        .filter(|&count| count > 0)
        .ok_or_else(|| "expected a whole number from 1".into())
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    Duration::try_from_secs_f64(not_negative(text)?).map_err(|error| error.to_string())
}

fn ilut(text: &str) -> Result<Ilut, String> {
    let numbers: Vec<f64> = text.split(',').map(not_negative).collect::<Result<_, _>>()?;
    let ilut = |fill, drop| Ilut::new().fill(fill).drop_tolerance(drop);
    match numbers[..] {
        [fill, drop] => Ok(ilut(fill, drop)),
        [fill, drop, absolute, relative] => {
            Ok(ilut(fill, drop).absolute_threshold(absolute).relative_threshold(relative))
        }
        _ => Err("expected two or four numbers".into()),
    }
}
