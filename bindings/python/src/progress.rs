//! The lines that `verbose` prints.

use std::cell::Cell;
use std::fmt::Display;
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use reliab_linalg::Activity;

/// An activity gets another line after this long.
const INTERVAL: Duration = Duration::from_secs(2);

/// Gives its lines to a Python function, if there is one.
pub(crate) struct ProgressPrinter<'a> {
    print: Option<&'a Py<PyAny>>,
    started: Instant,
    /// The activity that was last seen, and when the last line was given.
    last: Cell<(&'static str, Instant)>,
}

impl<'a> ProgressPrinter<'a> {
    pub(crate) fn new(print: Option<&'a Py<PyAny>>) -> Self {
        let started = Instant::now();
        Self { print, started, last: Cell::new(("", started)) }
    }

    pub(crate) fn say(&self, words: &dyn Display) -> PyResult<()> {
        let Some(print) = self.print else { return Ok(()) };
        self.last.set((self.last.get().0, Instant::now()));
        let line = format!("{:7.1} s  {words}", self.started.elapsed().as_secs_f64());
        Python::attach(|py| print.call1(py, (line,)).map(drop))
    }

    /// Says what this thread is busy with, if that is news. It may be called at any rate.
    pub(crate) fn tick(&self) -> PyResult<()> {
        let Some(activity) = self.print.and(Activity::current()) else { return Ok(()) };
        let (name, said) = self.last.get();
        self.last.set((activity.name, said));
        if name != activity.name || said.elapsed() >= INTERVAL {
            self.say(&activity)
        } else {
            Ok(())
        }
    }
}
