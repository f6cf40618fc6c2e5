//! This program as cargo's `RUSTC_WRAPPER`.
//!
//! `RUSTFLAGS` would displace the user's own flags, and would show the audit's cfg to the very code
//! under audit. A wrapper adds flags crate by crate.

use std::env;
use std::ffi::{OsStr, OsString};
use std::fs::OpenOptions;
use std::io::{self, Write};
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};

use super::vacuous;
use crate::{Error, note};

/// Holds the workspace's root, and tells this program that it is the wrapper.
const ROOT: &str = "RELIAB_AUDIT_ROOT";
const PACKAGE: &str = "CARGO_PKG_NAME";
const CRATE: &str = "CARGO_CRATE_NAME";

/// Whether the package is named as one of reliab's own. Only these are given the audit's cfg.
pub fn is_library(package: &str) -> bool {
    package == "reliab" || package.starts_with("reliab-")
}

/// Makes `cargo` compile through this program, and through no other wrapper.
pub fn install(cargo: &mut Command, root: &Path) -> Result<(), Error> {
    let program = env::current_exe()
        .map_err(|error| Error::new(format!("cannot find this program's own path: {error}")))?;
    cargo
        .env(ROOT, root)
        .env("RUSTC_WRAPPER", program)
        .env("RUSTC_WORKSPACE_WRAPPER", "")
        // Left by an enclosing `cargo run`, these would pass cargo's probes off as crates.
        .env_remove(PACKAGE)
        .env_remove(CRATE);
    Ok(())
}

/// Runs the compiler and gives its status, if an audit's cargo started this process for that.
pub fn stand_in_for_rustc(is_subcommand: impl Fn(&str) -> bool) -> Option<ExitCode> {
    let root = env::var(ROOT).ok()?;
    let mut arguments = env::args_os().skip(1);
    let rustc = arguments.next()?;
    // A build script inherits the variable, and may run `reliab` for its own ends.
    let first = rustc.to_string_lossy();
    if first.starts_with('-') || is_subcommand(&first) {
        return None;
    }

    let arguments = without_remapping(arguments);
    Some(compile(&rustc, &arguments, &root).unwrap_or_else(|error| {
        note(&format!("error: cannot run {first}: {error}"));
        ExitCode::FAILURE
    }))
}

fn compile(rustc: &OsStr, arguments: &[OsString], root: &str) -> io::Result<ExitCode> {
    let mut command = Command::new(rustc);
    let name = env::var(CRATE).ok();
    if let (Ok(package), Some(name)) = (env::var(PACKAGE), &name) {
        // First, or a `--forbid deprecated` would stand and make each site an error.
        command.args(["--force-warn", "deprecated"]);
        if is_library(&package) && !name.starts_with("build_script_") {
            command.args(["--cfg", "reliab_audit"]);
        }
    }
    let output =
        command.args(arguments).stdin(Stdio::inherit()).stdout(Stdio::inherit()).output()?;
    let status = output.status;
    io::stderr().write_all(&output.stderr)?;
    if status.success() && promotes(&output.stderr) {
        let mut again = Command::new(rustc);
        again.args(arguments.iter().filter(|a| !a.to_string_lossy().starts_with("--emit=")));
        io::stderr().write_all(vacuous::warnings(again).as_bytes())?;
    }
    let is_inside =
        env::var("CARGO_MANIFEST_DIR").is_ok_and(|dir| Path::new(&dir).starts_with(root));
    if let Some(name) = name.filter(|_| status.success() && is_inside) {
        tie_to_root(&name, arguments, root)?;
    }
    let code = status.code().and_then(|code| u8::try_from(code).ok());
    Ok(code.map_or(ExitCode::FAILURE, ExitCode::from))
}

/// Whether the warnings name a promotion, outside the libraries whose data is all floating-point.
fn promotes(warnings: &[u8]) -> bool {
    let numerical =
        ["reliab-core", "reliab-linalg", "reliab-precond", "reliab-io", "reliab-solvers"];
    String::from_utf8_lossy(warnings).contains("reliab-audit:promote\"")
        && env::var(PACKAGE).is_ok_and(|package| !numerical.contains(&&*package))
}

/// Records in the crate's `.d` file that it depends on [`ROOT`].
///
/// Cargo knows a member by its path from the root. Of two checkouts that share a target folder, it
/// would take the older for fresh, and replay the other's warnings.
fn tie_to_root(name: &str, arguments: &[OsString], root: &str) -> io::Result<()> {
    let folder = arguments.iter().skip_while(|&a| a != "--out-dir").nth(1);
    let mut texts = arguments.iter().filter_map(|argument| argument.to_str());
    let suffix = texts.find_map(|text| text.strip_prefix("extra-filename="));
    let Some(folder) = folder else { return Ok(()) };
    let rules = Path::new(folder).join(format!("{name}{}.d", suffix.unwrap_or_default()));
    let value = root.replace('\\', r"\\").replace('\n', r"\n");
    let mut rules = OpenOptions::new().append(true).open(rules)?;
    writeln!(rules, "\n# env-dep:{ROOT}={value}")
}

/// Drops `--remap-path-prefix`, under which warnings name files that do not exist.
fn without_remapping(mut arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut kept = Vec::new();
    while let Some(argument) = arguments.next() {
        let text = argument.to_string_lossy();
        if text == "--remap-path-prefix" {
            arguments.next();
        } else if !text.starts_with("--remap-path-prefix=") {
            kept.push(argument);
        }
    }
    kept
}
