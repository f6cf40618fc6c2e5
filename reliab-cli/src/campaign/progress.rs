//! The progress of a campaign, and the signals that end it.

use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use reliab::campaign::Progress;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::output;

/// With no terminal for a bar, a line is written this often.
const LINE_EVERY: Duration = Duration::from_secs(10);

pub struct Monitor {
    bar: ProgressBar,
    last_line: Instant,
    interrupted: Arc<AtomicBool>,
}

impl Monitor {
    /// From now on the first SIGINT or SIGTERM stops the campaign, and a second ends the process.
    pub fn new() -> io::Result<Self> {
        let interrupted = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            flag::register_conditional_default(signal, Arc::clone(&interrupted))?;
            flag::register(signal, Arc::clone(&interrupted))?;
        }
        let style = ProgressStyle::with_template("{bar:24} {elapsed:>3} {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(1).with_style(style).with_finish(ProgressFinish::AndClear);
        Ok(Self { bar, last_line: Instant::now(), interrupted })
    }

    pub fn show(&mut self, progress: &Progress) -> ControlFlow<()> {
        let &Progress { finished, bad, planned, .. } = progress;
        let message = match planned {
            0 => "running with no faults".into(),
            _ => format!("{finished} of {planned} runs, {bad} bad"),
        };
        if !self.bar.is_hidden() {
            self.bar.set_length(planned.max(1) as u64);
            self.bar.set_position(finished as u64);
            self.bar.set_message(message);
        } else if self.last_line.elapsed() >= LINE_EVERY {
            output::note(&message);
            self.last_line = Instant::now();
        }
        match self.interrupted.load(Ordering::Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}
