//! A folder in which to run the binary.

use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};

use reliab::Complex;
use reliab::linalg::Csr;
use reliab::linalg::io::{Reader, Source};
use serde_json::Value;

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_reliab"));
        command.current_dir(&self.0).args(arguments.split_whitespace());
        command
    }

    /// Starts with `--json`.
    pub fn spawn(&self, arguments: &str) -> Child {
        let mut command = self.command(arguments);
        command.arg("--json").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    /// A named pipe, at which a process waits until the test opens the other end.
    pub fn pipe(&self, name: &str) {
        assert!(Command::new("mkfifo").arg(self.path(name)).status().unwrap().success());
    }

    pub fn columns(&self, name: &str) -> Vec<Vec<Complex<f64>>> {
        let found = Reader::new().columns(&mut Source::open(self.path(name)).unwrap()).unwrap();
        found.columns.into_iter().map(|column| column.data.into_complex()).collect()
    }

    /// Runs with `--json`, and expects this exit status.
    pub fn json(&self, arguments: &str, exit: i32) -> Value {
        json(self.command(arguments).arg("--json").output().unwrap(), exit)
    }

    pub fn assert_refused(&self, arguments: &str, cause: &str) {
        let output = self.command(arguments).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && message.contains(cause),
            "{arguments}: {message}"
        );
        assert!(output.stdout.is_empty());
    }
}

pub fn shared(name: &str) -> PathBuf {
    let shared = std::env::var_os("RELIAB_SHARED").expect("RELIAB_SHARED names the data folder");
    std::path::absolute(shared).unwrap().join(name)
}

/// ‖b − Ax‖ / ‖b‖.
pub fn residual(a: &Csr<f64>, x: &[Complex<f64>], b: &[Complex<f64>]) -> f64 {
    assert_eq!((x.len(), b.len()), (a.columns(), a.rows()));
    let product = |i| a.row_entries(i).map(|(j, value)| value * x[j]).sum::<Complex<f64>>();
    let norm = |entry: &dyn Fn(usize) -> Complex<f64>| {
        (0..b.len()).fold(0.0, |norm, i| entry(i).norm().hypot(norm))
    };
    norm(&|i| b[i] - product(i)) / norm(&|i| b[i])
}

/// A·1.
pub fn row_sums(a: &Csr<f64>) -> Vec<Complex<f64>> {
    (0..a.rows()).map(|i| a.row(i).1.iter().sum::<f64>().into()).collect()
}

/// A table of `count` right-hand sides, and its columns.
pub fn loads(rows: usize, count: usize) -> (String, Vec<Vec<Complex<f64>>>) {
    let entry = |i: usize, k: usize| 0.5 + (i * (k + 2) % 7) as f64;
    let line = |i| Vec::from_iter((0..count).map(|k| entry(i, k).to_string())).join(" ") + "\n";
    let column = |k| (0..rows).map(|i| entry(i, k).into()).collect();
    ((0..rows).map(line).collect(), (0..count).map(column).collect())
}

pub fn json(output: Output, exit: i32) -> Value {
    assert_eq!(output.status.code(), Some(exit), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}
