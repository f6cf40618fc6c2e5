//! Scratch crates that depend on reliab-core by path and share one target folder.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// What each scratch source file starts with, on its first line.
const PRELUDE: &str = "#[allow(unused_imports)] use reliab_core::{*, check::*}; \
                           #[allow(dead_code)] type U = Unreliable<f64>;";

pub struct Scratch(TempDir);

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

impl Scratch {
    pub fn empty() -> Self {
        Self(TempDir::with_prefix("audit é ").unwrap())
    }

    /// A library called `scratch`.
    pub fn new(code: &str) -> Self {
        let scratch = Self::empty();
        scratch.package(".", "scratch", "[workspace]", code);
        scratch
    }

    /// The same on a `reliab-core` that has one door and nothing else, for a test whose flags would
    /// have the real one and its dependencies compiled once more.
    pub fn on_one_door(code: &str) -> Self {
        let scratch = Self::empty();
        let package =
            |name| format!("[package]\nname = '{name}'\nversion = '0.1.0'\nedition = '2024'\n");
        let rest = "[dependencies]\nreliab-core.path = 'core'\n[workspace]\nexclude = ['core']\n";
        scratch.write("Cargo.toml", &(package("scratch") + rest));
        scratch.source("src/lib.rs", code);
        scratch.write("core/Cargo.toml", &package("reliab-core"));
        scratch.write(
            "core/src/lib.rs",
            r#"pub mod check {}
            pub struct Unreliable<T>(T);
            impl<T> Unreliable<T> {
                #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:endorse"))]
                pub fn endorse(self, _: &str) -> Box<T> { Box::new(self.0) }
            }"#,
        );
        scratch
    }

    /// Adds a library. `manifest` goes on from its `[dependencies]`.
    pub fn package(&self, folder: &str, name: &str, manifest: &str, code: &str) {
        let core = repository().join("reliab-core");
        let manifest = format!(
            "[package]\nname = '{name}'\nversion = '0.1.0'\nedition = '2024'\n\
             [dependencies]\nreliab-core = {{ path = '{}' }}\n{manifest}\n",
            core.display()
        );
        self.write(&format!("{folder}/Cargo.toml"), &manifest);
        self.source(&format!("{folder}/src/lib.rs"), code);
        // The same versions as the workspace's, which are at hand with no network.
        let lock = fs::read_to_string(repository().join("Cargo.lock")).unwrap();
        self.write(&format!("{folder}/Cargo.lock"), &lock);
    }

    /// Writes Rust code, with the prelude in place of `PRELUDE` or else at the start.
    pub fn source(&self, file: &str, code: &str) {
        match code.split_once("PRELUDE") {
            Some((head, rest)) => self.write(file, &format!("{head}{PRELUDE}{rest}")),
            None => self.write(file, &format!("{PRELUDE}{code}")),
        }
    }

    pub fn write(&self, file: &str, text: &str) {
        let path = self.path(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file).components().collect()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_reliab"));
        command
            .arg("audit")
            .args(arguments.split_whitespace())
            .current_dir(self.0.path())
            .env("CARGO_TARGET_DIR", env!("CARGO_TARGET_TMPDIR"))
            .env("CARGO_NET_OFFLINE", "true")
            .env_remove("RUSTFLAGS")
            .env_remove("CARGO_ENCODED_RUSTFLAGS");
        command
    }

    /// Audits under one profile, which is enough for most tests.
    pub fn audit(&self, arguments: &str) -> Run {
        Run::of(self.command(arguments).arg("--profile=dev"))
    }

    /// The sites, each as `FILE:LINE KIND FUNCTION DETAIL`.
    pub fn sites(&self, arguments: &str) -> Vec<String> {
        self.audit(&format!("--json {arguments}")).sites()
    }
}

pub struct Run {
    status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let Output { status, stdout, stderr } = command.output().unwrap();
        let stderr = String::from_utf8(stderr).unwrap();
        let is_progress = |line: &&str| line.starts_with("auditing under ");
        Self {
            status: status.code(),
            stdout: String::from_utf8(stdout).unwrap(),
            stderr: stderr.split_inclusive('\n').skip_while(is_progress).collect(),
        }
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        self
    }

    /// Asserts exit status 2, no report, and an error that holds `cause`.
    #[track_caller]
    pub fn refused(self, cause: &str) {
        let run = self.exits(2);
        assert_eq!(run.stdout, "");
        assert!(run.stderr.starts_with("error: "), "{}", run.stderr);
        assert!(run.stderr.contains(cause), "{}", run.stderr);
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }

    #[track_caller]
    pub fn sites(self) -> Vec<String> {
        let line = |site: &Value| {
            let place = format!("{}:{}", site["file"].as_str().unwrap(), site["line"]);
            let words = ["kind", "function", "check", "reason"].map(|key| site[key].as_str());
            words.iter().flatten().fold(place, |all, word| all + " " + word)
        };
        let report = self.exits(0).json();
        report["sites"].as_array().unwrap().iter().map(line).collect()
    }
}
