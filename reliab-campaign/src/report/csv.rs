//! Tables for a spreadsheet.

use std::io::{self, Write};

use super::printable;
use crate::{Class, Results, Summary};

/// A spreadsheet runs a cell that starts like a formula, even in quotes. An apostrophe stops it.
fn text(name: &str) -> String {
    let name = printable(name);
    let formula = name.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if formula { format!("'{name}") } else { name }
}

fn number(value: Option<f64>) -> String {
    value.map_or_else(String::new, |value| format!("{value:?}"))
}

/// Text is always quoted, so that a program that splits at semicolons finds no cell inside a name.
fn writer(out: impl Write) -> csv::Writer<impl Write> {
    csv::WriterBuilder::new().quote_style(csv::QuoteStyle::NonNumeric).from_writer(out)
}

impl Results {
    /// Writes a row for each run under faults.
    pub fn write_runs_csv(&self, out: impl Write) -> io::Result<()> {
        let mut out = writer(out);
        let header = "index algorithm problem faults seed class error faults_injected faults_detected \
                      steps flops extra_work seconds detail replay places";
        out.write_record(header.split(' '))?;
        for run in &self.runs {
            out.write_record([
                run.index.to_string(),
                text(&run.algorithm),
                text(&run.problem),
                text(&run.faults),
                run.seed.to_string(),
                run.class.name().into(),
                number(run.error),
                run.faults_injected.to_string(),
                run.faults_detected.to_string(),
                run.steps.to_string(),
                run.flops.to_string(),
                number(run.extra_work),
                number(Some(run.seconds)),
                text(&run.detail),
                text(run.replay.as_deref().unwrap_or_default()),
                text(&Vec::from_iter(run.hits.iter().map(|hit| &*hit.place)).join(", ")),
            ])?;
        }
        out.flush()
    }

    /// Writes a row for each algorithm, problem and fault model: each class's count and the ends of
    /// the interval for its share, among all the runs and then among the struck ones.
    pub fn write_summary_csv(&self, out: impl Write) -> io::Result<()> {
        write_summaries(["algorithm", "problem", "faults"], &self.by_cell(), out)
    }
}

pub(super) fn write_summaries<const N: usize>(
    columns: [&str; N],
    rows: &[([&str; N], Summary)],
    out: impl Write,
) -> io::Result<()> {
    let mut out = writer(out);
    let mut header = Vec::from(columns.map(String::from));
    header.extend(
        "runs struck median_steps median_extra_work most_extra_work".split(' ').map(String::from),
    );
    for among in ["", "struck_"] {
        for class in Class::ALL {
            header.extend(["", "_low", "_high"].map(|end| format!("{among}{}{end}", class.name())));
        }
    }
    out.write_record(header)?;
    for (names, summary) in rows {
        let mut row = Vec::from(names.map(text));
        row.extend([summary.runs, summary.struck].map(|count| count.to_string()));
        row.extend(
            [summary.median_steps, summary.median_extra_work, summary.most_extra_work].map(number),
        );
        let all = Class::ALL.map(|class| Some(summary.share(class)));
        for share in all.into_iter().chain(Class::ALL.map(|class| summary.struck_share(class))) {
            row.extend([
                share.map_or(0, |share| share.count).to_string(),
                number(share.map(|share| share.low)),
                number(share.map(|share| share.high)),
            ]);
        }
        out.write_record(row)?;
    }
    out.flush()
}
