//! What the audit needs to know of cargo's packages, targets and artifacts.

use std::path::PathBuf;
use std::{fs, io};

use cargo_metadata::{Artifact, PackageId, Target, TargetKind};

/// From `SOURCE+URL#NAME@VERSION`, which has no `NAME@` if the URL ends in the name.
pub fn package_name(id: &PackageId) -> &str {
    let (url, fragment) = id.repr.rsplit_once('#').unwrap_or((&id.repr, ""));
    match fragment.split_once('@') {
        Some((name, _)) => name,
        None => url.split('?').next().and_then(|url| url.rsplit('/').next()).unwrap_or(url),
    }
}

/// Whether the package is in a folder, rather than from a registry or git.
pub fn is_local(id: &PackageId) -> bool {
    id.repr.starts_with("path+")
}

/// Cargo's word for the target, with every type of library as `lib`.
pub fn kind(target: &Target) -> &'static str {
    match target.kind.first() {
        Some(TargetKind::Bin) => "bin",
        Some(TargetKind::Example) => "example",
        Some(TargetKind::Test) => "test",
        Some(TargetKind::Bench) => "bench",
        Some(TargetKind::ProcMacro) => "proc-macro",
        Some(TargetKind::CustomBuild) => "build-script",
        _ => "lib",
    }
}

/// The Rust files that a crate was compiled from, as the `.d` file beside it lists them.
pub fn compiled_files(artifact: &Artifact) -> io::Result<Vec<PathBuf>> {
    let output = artifact.filenames.first().ok_or(io::ErrorKind::NotFound)?;
    let stem = output.file_stem().unwrap_or_default();
    let read = |stem: &str| fs::read_to_string(output.with_file_name(format!("{stem}.d")));
    let rules = read(stem.strip_prefix("lib").unwrap_or(stem)).or_else(|_| read(stem))?;
    let files = rules.lines().filter_map(|rule| rule.strip_suffix(':'));
    let files = files.filter(|file| file.ends_with(".rs"));
    Ok(files.map(|file| file.replace("\\ ", " ").into()).collect())
}
