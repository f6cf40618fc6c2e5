//! Hearing Ctrl-C while the interpreter is free.

use std::time::{Duration, Instant};

use pyo3::prelude::*;

/// Taking the interpreter from a busy thread costs 5 ms, so signals are looked for only so often.
const INTERVAL: Duration = Duration::from_millis(100);

/// A function that may be called at any rate, and gives what a signal's handler has raised.
pub(crate) fn listener() -> impl FnMut() -> PyResult<()> {
    let mut looked = Instant::now();
    move || {
        if looked.elapsed() > INTERVAL {
            Python::attach(|py| py.check_signals())?;
            looked = Instant::now();
        }
        Ok(())
    }
}
