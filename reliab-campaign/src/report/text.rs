//! A table for a terminal.

use std::fmt;

use super::{extra, interval, printable};
use crate::run::subject_name;
use crate::{Class, Results, Run, Summary};

const LISTED: usize = 3;

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n{}\n", printable(&self.title), self.overview())?;
        let rows = self.by_algorithm();
        let work = |summary: &Summary| format!("{:>12}", extra(summary.median_extra_work));
        let places = self.by_place();
        if places.is_empty() {
            table(f, &rows, ("  extra work", work))?;
        } else {
            let flips = |summary: &Summary| format!("{:>9}", summary.faults_injected);
            table(f, &rows, ("    flips", flips))?;
            writeln!(f, "\nThe runs with a flip in each place:")?;
            table(f, &places, ("    flips", flips))?;
        }
        self.reach().into_iter().try_for_each(|reach| writeln!(f, "\n{reach}"))?;
        let unsolved = self.fault_free.iter().filter(|run| run.class != Class::Correct);
        list(f, "Not correct even with no faults", &Vec::from_iter(unsolved))?;
        for ([name], _) in rows {
            let bad = self.bad_runs().filter(|run| run.algorithm == name);
            list(f, &format!("Bad runs of {}", printable(name)), &Vec::from_iter(bad))?;
        }
        Ok(())
    }
}

/// Each row's counts, one more column, and its interval.
fn table(
    f: &mut fmt::Formatter<'_>,
    rows: &[([&str; 1], Summary)],
    (heading, cell): (&str, impl Fn(&Summary) -> String),
) -> fmt::Result {
    let width = rows.iter().map(|([name], _)| name.chars().count()).max().unwrap_or(0);
    write!(f, "{:width$}     runs   struck", "")?;
    Class::ALL.iter().try_for_each(|class| write!(f, "  {class}"))?;
    writeln!(f, "{heading}  correct if struck, at 95%")?;
    for ([name], summary) in rows {
        write!(f, "{:width$}{:>9}{:>9}", printable(name), summary.runs, summary.struck)?;
        for class in Class::ALL {
            write!(f, "  {:>1$}", summary.count(class), class.name().len())?;
        }
        writeln!(f, "{}  {}", cell(summary), interval(summary, Class::Correct))?;
    }
    Ok(())
}

fn list(f: &mut fmt::Formatter<'_>, heading: &str, runs: &[&Run]) -> fmt::Result {
    match runs.len() {
        0 => {}
        1..=LISTED => writeln!(f, "\n{heading}:")?,
        count => writeln!(f, "\n{heading}, the first {LISTED} of {count}:")?,
    }
    for run in runs.iter().take(LISTED) {
        let subject = subject_name(&run.algorithm, &run.problem);
        let line = format!(
            "{subject}, faults {}, seed {}: {} {}",
            run.faults,
            run.seed,
            run.class,
            run.remark()
        );
        writeln!(f, "  {}", printable(&line).trim_end())?;
        if let Some(command) = &run.replay {
            writeln!(f, "    {}", printable(command))?;
        }
    }
    Ok(())
}

impl Run {
    /// The error or the detail in brackets, if there is one.
    pub(super) fn remark(&self) -> String {
        match self.error {
            Some(error) => format!("(error {error:.2e})"),
            None if self.detail.is_empty() => String::new(),
            None => format!("({})", self.detail),
        }
    }
}
