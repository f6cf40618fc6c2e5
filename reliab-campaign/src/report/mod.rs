//! The results as text, CSV, JSON and HTML.

mod csv;
mod html;
mod json;
#[cfg(feature = "plots")]
mod pictures;
mod text;

use std::cmp::Reverse;
use std::fs;
use std::io::{self, Write};
use std::path::Path;

use crate::results::group;
use crate::{Class, Ending, Error, Proportion, Results, Summary};

impl Results {
    /// Writes `report.html`, `results.json`, `runs.csv`, `summary.csv`, any
    /// [fault logs](crate::Run::log_file) and, if runs have [hits](crate::Run::hits), `places.csv`
    /// into `folder`, which is made if need be. Each file appears whole or not at all.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        let folder = folder.as_ref();
        fs::create_dir_all(folder).map_err(Error::in_file(folder))?;
        replace(folder, "results.json", |out| self.write_json(out))?;
        replace(folder, "runs.csv", |out| self.write_runs_csv(out))?;
        replace(folder, "summary.csv", |out| self.write_summary_csv(out))?;
        let places = self.by_place();
        if !places.is_empty() {
            replace(folder, "places.csv", |out| csv::write_summaries(["place"], &places, out))?;
        }
        for run in &self.runs {
            if let Some((name, log)) = run.log_file().zip(run.fault_log.as_ref()) {
                replace(folder, &name, |out| out.write_all(log.as_bytes()))?;
            }
        }
        let html = self.html()?;
        replace(folder, "report.html", |out| out.write_all(html.as_bytes()))
    }

    fn by_algorithm(&self) -> Vec<([&str; 1], Summary)> {
        self.summarise(|run| [&*run.algorithm])
    }

    /// By algorithm and then `key`, with each algorithm's rows together.
    fn within_algorithms<'a>(
        &'a self,
        key: impl Fn(&'a crate::Run) -> &'a str,
    ) -> Vec<([&'a str; 2], Summary)> {
        let algorithms = group(&self.runs, |run| &*run.algorithm).into_iter();
        let rows = algorithms.flat_map(|(_, runs)| group(runs, |run| [&*run.algorithm, key(run)]));
        rows.map(|(names, runs)| (names, Summary::of(runs))).collect()
    }

    fn by_cell(&self) -> Vec<([&str; 3], Summary)> {
        self.summarise(|run| [&*run.algorithm, &*run.problem, run.model()])
    }

    /// For each place that was hit, the runs with a hit there. The most harmful place is first.
    fn by_place(&self) -> Vec<([&str; 1], Summary)> {
        let hits = self.runs.iter().flat_map(|run| run.hits.iter().map(move |hit| (hit, run)));
        let mut rows = Vec::new();
        for (place, mut hits) in group(hits, |(hit, _)| &*hit.place) {
            let faults_injected = hits.len() as u64;
            hits.dedup_by_key(|(_, run)| run.index);
            let mut summary = Summary::of(hits.into_iter().map(|(_, run)| run));
            summary.faults_injected = faults_injected;
            rows.push(([place], summary));
        }
        rows.sort_by_key(|(_, row)| {
            Reverse((row.count(Class::SilentlyWrong), row.bad(), row.runs))
        });
        rows
    }

    /// What the faults could not reach, and how to try it. Code is between backticks.
    fn reach(&self) -> Option<&'static str> {
        self.injected.then_some(
            "The injected faults struck only unreliable data, and what a phase exposed. A real flip \
             can strike anything.\nTo try the rest, run the program under `reliab strike --marked`. \
             In Rust, `reliab::strike::window(|| …)` marks the window.",
        )
    }

    /// The size of the campaign, and anything that was unusual in its course.
    fn overview(&self) -> String {
        let total = self.total();
        let mut text = format!(
            "{} runs; {} faults struck in {} of them.",
            total.runs, total.faults_injected, total.struck
        );
        let misses = self.runs.iter().fold(0, |sum, run| run.misses.saturating_add(sum));
        if misses > 0 {
            text += &format!(" Attempts that no flip struck, which are not counted: {misses}.");
        }
        if self.resumed > 0 {
            text += &format!(" {} came from the journal.", self.resumed);
        }
        let cause = match self.ending {
            Ending::Complete => None,
            Ending::Stopped => Some("it was stopped"),
            Ending::TooManyAbandoned => Some("too many runs never returned"),
        };
        if let Some(cause) = cause {
            text += &format!(
                " The campaign is incomplete: {cause}, with {} runs planned.",
                self.planned
            );
        }
        if self.abandoned > 0 {
            text += &format!(" Threads left running: {}.", self.abandoned);
        }
        text
    }
}

fn replace(
    folder: &Path,
    name: &str,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    let path = folder.join(name);
    reliab_core::file::write(&path, content).map_err(Error::in_file(&path))
}

/// `name` without the characters that XML forbids or a terminal obeys.
pub(crate) fn printable(name: &str) -> String {
    name.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}

/// An amount of extra work, such as `+25%`.
fn extra(work: Option<f64>) -> String {
    work.map_or_else(|| "-".into(), |work| format!("{:+}%", (100.0 * work).round() as i64))
}

/// The 95% interval for the share of `class` among the struck runs.
fn interval(summary: &Summary, class: Class) -> String {
    let ends = |share: Proportion| format!("{} to {}", percent(share.low), percent(share.high));
    summary.struck_share(class).map_or_else(|| "-".into(), ends)
}

/// A share from 0 to 1, with enough digits that only none is 0% and only all is 100%.
fn percent(share: f64) -> String {
    let margin = 100.0 * share.min(1.0 - share);
    let digits = if margin > 0.0 { (1.0 - margin.log10().floor()).max(1.0) } else { 0.0 };
    format!("{:.*}%", digits as usize, 100.0 * share)
}
