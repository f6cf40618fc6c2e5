//! A table for a terminal.

use std::fmt;

use super::{extra, percent, printable};
use crate::run::subject_name;
use crate::{Class, Results, Run};

const LISTED: usize = 3;

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n{}\n", printable(&self.title), self.overview())?;
        let rows = self.by_algorithm();
        let width = rows.iter().map(|([name], _)| name.chars().count()).max().unwrap_or(0);
        write!(f, "{:width$}     runs", "")?;
        Class::ALL.iter().try_for_each(|class| write!(f, "  {class}"))?;
        writeln!(f, "  extra work  correct, at 95%")?;
        for ([name], summary) in &rows {
            write!(f, "{:width$}{:>9}", printable(name), summary.runs)?;
            for class in Class::ALL {
                write!(f, "  {:>1$}", summary.count(class), class.name().len())?;
            }
            let (work, share) = (extra(summary.median_extra_work), summary.share(Class::Correct));
            writeln!(f, "{work:>12}  {} to {}", percent(share.low), percent(share.high))?;
        }
        let unsolved = self.fault_free.iter().filter(|run| run.class != Class::Correct);
        list(f, "Not correct even with no faults", &Vec::from_iter(unsolved))?;
        for ([name], _) in rows {
            let bad = self.bad_runs().filter(|run| run.algorithm == name);
            list(f, &format!("Bad runs of {}", printable(name)), &Vec::from_iter(bad))?;
        }
        Ok(())
    }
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
