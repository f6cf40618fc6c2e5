//! The parts of `cargo check --message-format=json` that the audit reads.

use std::fs;
use std::io;
use std::path::PathBuf;

use serde::Deserialize;

/// One line of cargo's output.
#[derive(Deserialize)]
#[serde(tag = "reason", rename_all = "kebab-case")]
pub enum Event {
    CompilerMessage(Remark),
    CompilerArtifact(Artifact),
    BuildScriptExecuted {
        out_dir: PathBuf,
    },
    BuildFinished {
        success: bool,
    },
    #[serde(other)]
    Other,
}

/// A diagnostic, with the crate that it is about.
#[derive(Deserialize)]
pub struct Remark {
    pub package_id: PackageId,
    pub target: Target,
    pub message: Diagnostic,
}

/// A crate that compiled, now or in an earlier run.
#[derive(Deserialize)]
pub struct Artifact {
    pub package_id: PackageId,
    pub target: Target,
    pub profile: Profile,
    pub features: Vec<String>,
    /// Whether an earlier run compiled it.
    pub fresh: bool,
    filenames: Vec<PathBuf>,
}

#[derive(Deserialize)]
pub struct Profile {
    /// Whether `cfg(test)` was on.
    pub test: bool,
}

/// A library, binary, example, test, benchmark or build script.
#[derive(Deserialize)]
pub struct Target {
    kind: Vec<String>,
    pub name: String,
    pub src_path: PathBuf,
}

/// `SOURCE+URL#NAME@VERSION`, without `NAME@` if the URL ends in the name.
#[derive(Deserialize, PartialEq, Eq, PartialOrd, Ord)]
pub struct PackageId(pub String);

#[derive(Deserialize)]
pub struct Diagnostic {
    pub message: String,
    pub level: String,
    pub code: Option<Code>,
    pub spans: Vec<Span>,
    pub rendered: Option<String>,
}

#[derive(Deserialize)]
pub struct Code {
    pub code: String,
}

/// Lines and columns count from 1, and columns count characters.
#[derive(Deserialize)]
pub struct Span {
    pub file_name: PathBuf,
    pub line_start: usize,
    pub column_start: usize,
    pub column_end: usize,
    pub is_primary: bool,
    pub expansion: Option<Box<Expansion>>,
}

/// The call of the macro that produced a span.
#[derive(Deserialize)]
pub struct Expansion {
    pub span: Span,
    pub macro_decl_name: String,
}

impl PackageId {
    pub fn name(&self) -> &str {
        let (url, fragment) = self.0.rsplit_once('#').unwrap_or((&self.0, ""));
        match fragment.split_once('@') {
            Some((name, _)) => name,
            None => url.split('?').next().and_then(|url| url.rsplit('/').next()).unwrap_or(url),
        }
    }

    /// Whether the package is in a folder, rather than from a registry or git.
    pub fn is_local(&self) -> bool {
        self.0.starts_with("path+")
    }
}

impl Target {
    /// Cargo's word for the target, with every type of library as `lib`.
    pub fn kind(&self) -> &str {
        match self.kind.first().map(String::as_str) {
            Some(kind @ ("bin" | "example" | "test" | "bench" | "proc-macro")) => kind,
            Some("custom-build") => "build-script",
            _ => "lib",
        }
    }
}

impl Artifact {
    /// The Rust files that the crate was compiled from, as the `.d` file beside it lists them.
    pub fn sources(&self) -> io::Result<Vec<PathBuf>> {
        let output = self.filenames.first().ok_or(io::ErrorKind::NotFound)?;
        let stem = output.file_stem().unwrap_or_default().to_string_lossy();
        let read = |stem: &str| fs::read_to_string(output.with_file_name(format!("{stem}.d")));
        let rules = read(stem.strip_prefix("lib").unwrap_or(&stem)).or_else(|_| read(&stem))?;
        let files = rules.lines().filter_map(|rule| rule.strip_suffix(':'));
        let files = files.filter(|file| file.ends_with(".rs"));
        Ok(files.map(|file| file.replace("\\ ", " ").into()).collect())
    }
}
