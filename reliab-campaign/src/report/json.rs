//! Everything, for a program.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Value, json};

use crate::{Class, Door, Ending, Map, Results, Run, Summary};

#[derive(Serialize)]
struct Document<'a> {
    title: &'a str,
    ending: Ending,
    planned: usize,
    resumed: usize,
    abandoned: usize,
    total: Value,
    algorithms: Value,
    cells: Value,
    maps: Value,
    places: Value,
    doors: Option<Value>,
    fault_free: &'a [Run],
    runs: &'a [Run],
}

/// The object `names`, with the fields of `summary` added.
fn with_summary(mut names: Value, summary: &Summary) -> Value {
    names["runs"] = summary.runs.into();
    names["struck"] = summary.struck.into();
    names["faults_injected"] = summary.faults_injected.into();
    for class in Class::ALL {
        names[class.name()] = json!(summary.share(class));
    }
    let shares = Class::ALL.map(|class| Some((class.name(), json!(summary.struck_share(class)?))));
    names["among_struck"] = shares.into_iter().collect::<Option<Value>>().into();
    names["median_steps"] = summary.median_steps.into();
    names["median_extra_work"] = summary.median_extra_work.into();
    names["most_extra_work"] = summary.most_extra_work.into();
    names
}

/// Only the cells in which some run was not correct.
fn map(map: &Map) -> Value {
    let cells =
        map.cells.iter().filter(|(_, summary)| summary.count(Class::Correct) < summary.runs);
    let cells = cells
        .map(|((step, bit), summary)| with_summary(json!({"step": step, "bit": bit}), summary));
    json!({"algorithm": map.algorithm, "problem": map.problem, "vulnerable": Value::from_iter(cells)})
}

impl Results {
    /// Writes one object with the summaries, the maps and every run.
    pub fn write_json(&self, mut out: impl Write) -> io::Result<()> {
        let algorithms = self.by_algorithm().into_iter();
        let cells = self.by_cell().into_iter().map(|([algorithm, problem, faults], summary)| {
            with_summary(
                json!({"algorithm": algorithm, "problem": problem, "faults": faults}),
                &summary,
            )
        });
        let document = Document {
            title: &self.title,
            ending: self.ending,
            planned: self.planned,
            resumed: self.resumed,
            abandoned: self.abandoned,
            total: with_summary(json!({}), &self.total()),
            algorithms: algorithms
                .map(|([name], summary)| with_summary(json!({"algorithm": name}), &summary))
                .collect(),
            cells: cells.collect(),
            maps: self.maps().iter().map(map).collect(),
            places: (self.by_place().into_iter())
                .map(|([name], summary)| with_summary(json!({"place": name}), &summary))
                .collect(),
            doors: self.watched.then(|| json!({"version": Door::VERSION, "sites": self.doors()})),
            fault_free: &self.fault_free,
            runs: &self.runs,
        };
        serde_json::to_writer(&mut out, &document)?;
        writeln!(out)
    }
}
