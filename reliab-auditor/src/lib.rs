//! `reliab audit`: every promotion, endorsement and phase, as the compiler resolves them.
//!
//! Under `--cfg reliab_audit` each door is deprecated with the note `reliab-audit:KIND`, so that
//! `cargo check` warns of every use. The source is then read only to describe those uses.

#![forbid(unsafe_code)]

mod baseline;
mod blind_spots;
mod cargo;
mod coverage;
mod policy;
mod report;
mod site;
mod source;
mod trials;
mod unguarded;

use std::io::{self, Write};
use std::path::PathBuf;

use baseline::Baseline;
pub use cargo::stand_in_for_rustc;
use cargo::{Selection, Workspace};
use coverage::Coverage;
use report::Report;
use site::Kind;

/// The arguments of `reliab audit`.
#[derive(clap::Args)]
pub struct Args {
    /// The folder or Cargo.toml of a crate or workspace [default: the current crate]
    path: Option<PathBuf>,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    /// Print a SARIF 2.1.0 log
    #[arg(long, conflicts_with = "json")]
    sarif: bool,

    /// Exit with status 1 if there is anything of this kind
    #[arg(long, value_name = "KIND", value_delimiter = ',')]
    deny: Vec<Kind>,

    /// Exit with status 1 if there is a site that FILE does not hold, or one of its phases is gone
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,

    /// Record the sites in FILE, for --baseline
    #[arg(long, value_name = "FILE", conflicts_with = "baseline")]
    write_baseline: Option<PathBuf>,

    /// Show what each door met in this campaign: its results.json, or the folder of that
    #[arg(long, value_name = "PATH")]
    campaign: Vec<PathBuf>,

    /// Exit with status 1 if no struck value reached some door in the campaigns
    #[arg(long, requires = "campaign")]
    deny_unreached: bool,

    #[command(flatten, next_help_heading = "What is audited")]
    selection: Selection,
}

/// Why an audit could not be made.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    fn new(cause: impl Into<String>) -> Self {
        Self(cause.into())
    }
}

/// An audit that has been made.
pub struct Audit {
    /// In the form that was asked for.
    pub report: String,
    /// Whether the policy holds.
    pub passed: bool,
}

/// Audits the crate or workspace, and applies the policy.
pub fn run(args: &Args) -> Result<Audit, Error> {
    let baseline = args.baseline.as_deref().map(Baseline::read).transpose()?;
    let draft = args.write_baseline.as_deref();
    draft.map(baseline::check_destination).transpose()?;
    let doors = trials::read(&args.campaign)?;

    let workspace = Workspace::find(args.path.as_deref())?;
    let build = cargo::check(&workspace, &args.selection)?;
    blind_spots::refuse_audit_cfg(&workspace, &build)?;
    let found = site::describe(&workspace, &build)?.into_iter();
    let (unguarded, mut sites): (_, Vec<_>) =
        found.partition(|it| it.identity.kind == Kind::Unguarded);
    let mut warnings = blind_spots::warnings(&workspace, &build);
    if !args.campaign.is_empty() {
        warnings.extend(trials::join(&mut sites, &doors, &workspace));
    }

    if let Some(path) = draft {
        Baseline::of(&sites).write(path)?;
        let sites = count(sites.len(), "site");
        note(&format!("wrote {sites} to {}", path.display()));
    }
    let report = Report {
        verdict: policy::apply(
            sites,
            unguarded,
            &args.deny,
            args.deny_unreached,
            baseline.as_ref(),
        ),
        coverage: Coverage::of(&workspace, &args.selection, &build),
        warnings,
        root: workspace.root,
    };
    let text = match (args.json, args.sarif) {
        (true, _) => format!("{:#}", report.json()),
        (_, true) => format!("{:#}", report.sarif()),
        _ => report.text(),
    };
    Ok(Audit { report: text, passed: report.verdict.passed() })
}

/// Writes a line to standard error. If that fails, nowhere is left to say so.
fn note(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// `1 site`, `2 sites`.
fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
