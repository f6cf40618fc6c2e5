//! Which packages, targets, features and profiles to check.

use std::process::Command;

use cargo_metadata::Package;

use super::Workspace;
use crate::Error;

/// Cargo's own flags, with defaults that cover more.
#[derive(clap::Args)]
pub struct Selection {
    /// Only this package, and the local crates that it uses [default: the crate at PATH, or every member at a workspace's root]
    #[arg(short, long, value_name = "NAME")]
    package: Vec<String>,
    /// Every member of the workspace
    #[arg(long, conflicts_with = "package")]
    workspace: bool,
    /// Leave this package out
    #[arg(long, value_name = "NAME")]
    exclude: Vec<String>,

    /// Turn these features on (separated by commas or spaces)
    #[arg(short = 'F', long)]
    features: Vec<String>,
    /// Turn every feature on
    #[arg(long)]
    all_features: bool,
    /// Leave the default features off
    #[arg(long)]
    no_default_features: bool,

    /// Every target [the default]
    #[arg(long)]
    all_targets: bool,
    /// The library
    #[arg(long)]
    lib: bool,
    /// Every binary
    #[arg(long)]
    bins: bool,
    /// Every example
    #[arg(long)]
    examples: bool,
    /// Every test, unit tests too
    #[arg(long)]
    tests: bool,
    /// Every benchmark
    #[arg(long)]
    benches: bool,
    /// This binary
    #[arg(long, value_name = "NAME")]
    bin: Vec<String>,
    /// This example
    #[arg(long, value_name = "NAME")]
    example: Vec<String>,
    /// This integration test
    #[arg(long, value_name = "NAME")]
    test: Vec<String>,
    /// This benchmark
    #[arg(long, value_name = "NAME")]
    bench: Vec<String>,

    /// Check under these profiles; the default two cover both sides of cfg(debug_assertions)
    #[arg(
        long = "profile",
        value_name = "NAME",
        value_delimiter = ',',
        default_value = "dev,release"
    )]
    pub profiles: Vec<String>,
    /// Check for these platforms [default: cargo's]
    #[arg(long = "target", value_name = "TRIPLE")]
    pub platforms: Vec<String>,

    /// Fail rather than change Cargo.lock
    #[arg(long)]
    locked: bool,
    /// Do not use the network
    #[arg(long)]
    offline: bool,
}

impl Selection {
    /// The members of `workspace` to audit: at least one.
    pub fn members<'w>(&self, workspace: &'w Workspace) -> Result<Vec<&'w Package>, Error> {
        let names: Vec<&str> = workspace.members.iter().map(|m| m.name.as_str()).collect();
        let mut named = self.package.iter().chain(&self.exclude);
        if let Some(unknown) = named.find(|name| !names.contains(&name.as_str())) {
            return Err(Error::new(format!(
                "the workspace has no package `{unknown}`; it has {}",
                names.join(", ")
            )));
        }
        let whole = self.workspace || workspace.folder == workspace.root;
        let wanted = |member: &&Package| match &*self.package {
            [] => whole || member.manifest_path.as_std_path().parent() == Some(&workspace.folder),
            packages => packages.contains(&member.name),
        };
        let members = workspace.members.iter().filter(wanted);
        let members: Vec<_> = members.filter(|m| !self.exclude.contains(&m.name)).collect();
        if members.is_empty() {
            return Err(Error::new("no package is selected"));
        }
        Ok(members)
    }

    /// Whether `--exclude` names the package.
    pub fn excludes(&self, package: &str) -> bool {
        self.exclude.iter().any(|name| name == package)
    }

    /// Passes on every flag but those for packages and profiles.
    pub fn apply(&self, cargo: &mut Command) {
        let mut targets = switches([
            ("--all-targets", self.all_targets),
            ("--lib", self.lib),
            ("--bins", self.bins),
            ("--examples", self.examples),
            ("--tests", self.tests),
            ("--benches", self.benches),
        ]);
        targets.extend(options([
            ("--bin", &self.bin),
            ("--example", &self.example),
            ("--test", &self.test),
            ("--bench", &self.bench),
        ]));
        if targets.is_empty() {
            cargo.arg("--all-targets");
        }
        cargo.args(targets);
        cargo.args(options([("--features", &self.features), ("--target", &self.platforms)]));
        cargo.args(switches([
            ("--all-features", self.all_features),
            ("--no-default-features", self.no_default_features),
            ("--locked", self.locked),
            ("--offline", self.offline),
        ]));
    }
}

fn switches<const N: usize>(flags: [(&str, bool); N]) -> Vec<String> {
    let on = flags.into_iter().filter(|&(_, on)| on);
    on.map(|(flag, _)| flag.to_owned()).collect()
}

fn options<const N: usize>(flags: [(&str, &Vec<String>); N]) -> Vec<String> {
    flags
        .into_iter()
        .flat_map(|(flag, values)| values.iter().map(move |value| format!("{flag}={value}")))
        .collect()
}
