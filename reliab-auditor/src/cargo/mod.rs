//! Running `cargo check` with the doors marked.

mod messages;
mod progress;
mod selection;
mod vacuous;
mod workspace;
mod wrapper;

use std::collections::BTreeSet;
use std::io::{self, ErrorKind, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use cargo_metadata::diagnostic::DiagnosticLevel;
use cargo_metadata::{Artifact, CompilerMessage, Message, PackageId};

use crate::Error;
pub use messages::{compiled_files, is_local, kind, package_name};
pub use selection::Selection;
pub use workspace::{Workspace, relative};
pub use wrapper::{is_library, stand_in_for_rustc};

/// What cargo said while it checked the selection under each profile.
#[derive(Default)]
pub struct Build {
    /// The deprecation warnings of the audited packages.
    pub deprecations: Vec<CompilerMessage>,
    /// Their promotions whose check cannot fail, by where the door's name ends.
    pub vacuous: Vec<CompilerMessage>,
    /// The crates of the audited packages.
    pub audited: Vec<Artifact>,
    /// The other crates that they needed.
    pub dependencies: Vec<Artifact>,
    /// Where build scripts put the code that they generate.
    pub out_dirs: Vec<PathBuf>,
}

/// Checks the selection. Anything short of a finished build is a failure.
pub fn check(workspace: &Workspace, selection: &Selection) -> Result<Build, Error> {
    let selected = selection.members(workspace)?;
    // Cargo does not see the wrapper's flags, so it would take an ordinary build for a fresh one.
    let cache = workspace.target_directory.join("reliab-audit");
    let cache = cache.join(concat!(env!("CARGO_PKG_VERSION"), "-mir"));

    let mut build = Build::default();
    for profile in &selection.profiles {
        let mut cargo = command(&workspace.folder);
        cargo
            .args(["check", "--message-format=json"])
            .arg(format!("--profile={profile}"))
            .args(selected.iter().map(|m| format!("--package={}", m.id)))
            .env("CARGO_TARGET_DIR", &cache)
            .env("CARGO_BUILD_BUILD_DIR", &cache)
            .env("CARGO_BUILD_WARNINGS", "warn")
            .env("CARGO_INCREMENTAL", "0");
        selection.apply(&mut cargo);
        wrapper::install(&mut cargo, &workspace.root)?;
        let output = if io::stderr().is_terminal() {
            run(cargo.stderr(Stdio::inherit()))?
        } else {
            progress::output(&mut cargo, profile).map_err(cannot_run)?
        };

        let (mut errors, mut finished) = (Vec::new(), false);
        for message in messages(&output.stdout)? {
            match message {
                Message::CompilerMessage(remark) => {
                    let code = remark.message.code.as_ref();
                    if matches!(remark.message.level, DiagnosticLevel::Error | DiagnosticLevel::Ice)
                    {
                        let error = remark.message.rendered.unwrap_or(remark.message.message);
                        if !errors.contains(&error) {
                            errors.push(error);
                        }
                    } else if code.is_some_and(|code| code.code == "deprecated") {
                        build.deprecations.push(remark);
                    } else if code.is_some_and(|code| code.code == vacuous::CODE) {
                        build.vacuous.push(remark);
                    }
                }
                Message::CompilerArtifact(artifact) => build.dependencies.push(artifact),
                Message::BuildScriptExecuted(script) => build.out_dirs.push(script.out_dir.into()),
                Message::BuildFinished(end) => finished = end.success,
                _ => {}
            }
        }
        if !(finished && output.status.success()) {
            let cause = match *errors {
                [] => "`cargo check` failed",
                _ => "it does not compile",
            };
            return Err(Error::new(format!(
                "cannot audit {}: {cause} (profile `{profile}`)\n\n{}{}",
                workspace.folder.display(),
                errors.concat(),
                without_progress(&String::from_utf8_lossy(&output.stderr))
            )));
        }
    }
    // Every local crate that the selection uses is the user's code too, unless it is reliab.
    let own = own_crates(&build.dependencies);
    let is_audited = |id: &PackageId| {
        selected.iter().any(|member| member.id == *id)
            || (is_local(id) && !own.contains(&id.repr) && !selection.excludes(package_name(id)))
    };
    build.deprecations.retain(|remark| is_audited(&remark.package_id));
    build.vacuous.retain(|remark| is_audited(&remark.package_id));
    (build.audited, build.dependencies) =
        build.dependencies.into_iter().partition(|artifact| is_audited(&artifact.package_id));
    if build.audited.is_empty() {
        return Err(Error::new("no target is selected: nothing was checked"));
    }
    Ok(build)
}

/// The packages that have the names of reliab's libraries, and their places beside `reliab-core`.
fn own_crates(artifacts: &[Artifact]) -> BTreeSet<String> {
    const PLACES: [(&str, &str); 9] = [
        ("reliab", ""),
        ("reliab-bindings", "/bindings/common"),
        ("reliab-campaign", "/reliab-campaign"),
        ("reliab-core", "/reliab-core"),
        ("reliab-io", "/reliab-io"),
        ("reliab-linalg", "/reliab-linalg"),
        ("reliab-macros", "/reliab-macros"),
        ("reliab-precond", "/reliab-precond"),
        ("reliab-solvers", "/reliab-solvers"),
    ];
    let ids = || artifacts.iter().map(|artifact| &artifact.package_id);
    let repository = |id: &PackageId| {
        let (_, place) = PLACES.iter().find(|(name, _)| *name == package_name(id))?;
        Some(id.repr.rsplit_once('#')?.0.strip_suffix(place)?.to_owned())
    };
    let cores: Vec<_> =
        ids().filter(|id| package_name(id) == "reliab-core").filter_map(repository).collect();
    let own = ids().filter(|id| repository(id).is_some_and(|folder| cores.contains(&folder)));
    own.map(|id| id.repr.clone()).collect()
}

/// Cargo, started in the crate's folder so that its configuration and toolchain apply.
fn command(folder: &Path) -> Command {
    let mut cargo = Command::new("cargo");
    cargo.current_dir(folder);
    cargo
}

fn run(cargo: &mut Command) -> Result<Output, Error> {
    cargo.output().map_err(cannot_run)
}

fn cannot_run(error: io::Error) -> Error {
    Error::new(match error.kind() {
        ErrorKind::NotFound => "the audit needs `cargo`, which is not on PATH".to_owned(),
        _ => format!("cannot run `cargo`: {error}"),
    })
}

/// Procedural macros print to the same stream, so other lines are passed over. One of cargo's own
/// that cannot be read may have been a site.
fn messages(stdout: &[u8]) -> Result<Vec<Message>, Error> {
    let text = String::from_utf8_lossy(stdout);
    let read = |message| match message {
        Message::TextLine(line) if line.starts_with(r#"{"reason":"#) => {
            Err(Error::new(format!("cannot read a message from cargo: {line}")))
        }
        message => Ok(message),
    };
    Message::parse_stream(text.as_bytes()).flatten().map(read).collect()
}

fn without_progress(stderr: &str) -> String {
    const PROGRESS: [&str; 4] = ["Checking ", "Compiling ", "Blocking ", "Downloaded "];
    let is_progress = |line: &str| PROGRESS.iter().any(|p| line.trim_start().starts_with(p));
    let lines = stderr.split_inclusive('\n');
    lines.filter(|line| !is_progress(line)).collect()
}
