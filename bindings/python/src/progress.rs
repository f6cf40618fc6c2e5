//! The lines that `verbose` prints.

use std::cell::Cell;
use std::fmt::Display;
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use reliab_linalg::Activity;

/// An activity gets another line after this long.
const INTERVAL: Duration = Duration::from_secs(2);

/// Prints to `sys.stderr`.
pub(crate) struct ProgressPrinter {
    started: Instant,
    /// The activity that was last seen, and when the last line was given.
    last: Cell<(&'static str, Instant)>,
}

impl ProgressPrinter {
    pub(crate) fn new() -> Self {
        let started = Instant::now();
        Self { started, last: Cell::new(("", started)) }
    }

    pub(crate) fn say(&self, words: &dyn Display) -> PyResult<()> {
        self.last.set((self.last.get().0, Instant::now()));
        let line = format!("{:7.1} s  {words}\n", self.started.elapsed().as_secs_f64());
        Python::attach(|py| {
            let stderr = py.import("sys")?.getattr("stderr")?;
            if !stderr.is_none() {
                stderr.call_method1("write", (line,))?;
                stderr.call_method0("flush")?;
            }
            Ok(())
        })
    }

    /// Says what this thread is busy with, if that is news. It may be called at any rate.
    pub(crate) fn tick(&self) -> PyResult<()> {
        let Some(activity) = Activity::current() else { return Ok(()) };
        let (name, said) = self.last.get();
        self.last.set((activity.name, said));
        if name != activity.name || said.elapsed() >= INTERVAL {
            self.say(&activity)
        } else {
            Ok(())
        }
    }
}
