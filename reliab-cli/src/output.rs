//! Writing to the standard streams without the panics of `println!`.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::Failure;

static SILENT: AtomicBool = AtomicBool::new(false);

/// Drops all later output, because another rank speaks for this one.
pub fn silence() {
    SILENT.store(true, Relaxed);
}

/// Writes `text` to standard output, and ends its last line if it is open.
///
/// A closed pipe is no failure: the reader has all that it wants, as with `| head`.
pub fn print(text: &str) -> Result<(), Failure> {
    match write_lines(io::stdout().lock(), text) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::new(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes one JSON value to standard output.
pub fn json(value: &serde_json::Value) -> Result<(), Failure> {
    print(&serde_json::to_string_pretty(value)?)
}

/// Writes `text` to standard error. If that fails, nowhere is left to say so.
pub fn note(text: &str) {
    let _ = write_lines(io::stderr().lock(), text);
}

/// `1 site`, `2 sites`.
pub fn count<N: Display + PartialEq + From<u8>>(number: N, noun: &str) -> String {
    format!("{number} {noun}{}", if number == N::from(1) { "" } else { "s" })
}

fn write_lines(mut stream: impl Write, text: &str) -> io::Result<()> {
    if SILENT.load(Relaxed) {
        return Ok(());
    }
    stream.write_all(text.as_bytes())?;
    if !text.is_empty() && !text.ends_with('\n') {
        stream.write_all(b"\n")?;
    }
    stream.flush()
}
