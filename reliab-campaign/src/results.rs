//! All the runs of a campaign, and the ways to group them.

use std::collections::HashMap;
use std::hash::Hash;

use serde::Serialize;

use crate::trial::Trial;
use crate::{Class, Map, Run, Summary};

/// Why a campaign ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Ending {
    /// Every run has finished.
    Complete,
    /// The observer stopped it.
    Stopped,
    /// [Too many](crate::Campaign::most_abandoned) runs never returned.
    TooManyAbandoned,
}

/// What a campaign found. It displays as a table; [`save`](Self::save) writes the full report.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Results {
    /// The campaign's title.
    pub title: String,
    /// Why it ended.
    pub ending: Ending,
    /// The runs under faults that it was to have.
    pub planned: usize,
    /// The runs that came from the journal.
    pub resumed: usize,
    /// The threads of runs that had still not returned when it ended.
    pub abandoned: usize,
    /// Whether it [watched the doors](crate::Campaign::watch_doors).
    pub watched: bool,
    /// Whether the runtime injected the faults, and not the subjects themselves.
    pub(crate) injected: bool,
    /// Each subject's run with no faults.
    pub fault_free: Vec<Run>,
    /// The runs under faults that finished, in the order of the plan.
    pub runs: Vec<Run>,
}

impl Results {
    /// All the runs under faults.
    pub fn total(&self) -> Summary {
        Summary::of(&self.runs)
    }

    /// The runs that are [bad](Class::is_bad).
    pub fn bad_runs(&self) -> impl Iterator<Item = &Run> {
        self.runs.iter().filter(|run| run.class.is_bad())
    }

    /// A summary for each value of `key`, in the order of their first runs.
    pub fn summarise<'a, K: Hash + Eq + Clone>(
        &'a self,
        key: impl Fn(&'a Run) -> K,
    ) -> Vec<(K, Summary)> {
        let groups = group(&self.runs, key).into_iter();
        groups.map(|(key, runs)| (key, Summary::of(runs))).collect()
    }

    /// The vulnerability map of each subject of an [exhaustive](crate::Campaign::exhaustive)
    /// campaign.
    pub fn maps(&self) -> Vec<Map> {
        let subjects = group(&self.runs, |run| (&run.algorithm, &run.problem));
        subjects.iter().filter_map(|(_, runs)| Map::new(runs)).collect()
    }

    /// Fills in each run's extra work and its replay command.
    pub(crate) fn annotate(&mut self, fault_free: &[Trial], plan: &[Trial]) {
        for (runs, trials) in [(&mut self.fault_free, fault_free), (&mut self.runs, plan)] {
            for run in runs.iter_mut().filter(|run| run.class != Class::Correct) {
                run.replay = trials[run.index].subject.command.as_ref().map(|command| command(run));
            }
        }
        let references: HashMap<_, _> =
            self.fault_free.iter().map(|run| ((&run.algorithm, &run.problem), run)).collect();
        for run in &mut self.runs {
            let subject = &plan[run.index].subject;
            if let Some(reference) = references.get(&(&subject.algorithm, &subject.problem)) {
                run.compare_work(reference);
            }
        }
    }
}

/// The items for each value of `key`, in the order of first appearance.
pub(crate) fn group<T, K: Hash + Eq + Clone>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(T) -> K,
) -> Vec<(K, Vec<T>)>
where
    T: Copy,
{
    let (mut places, mut groups) = (HashMap::new(), Vec::<(K, Vec<T>)>::new());
    for item in items {
        let place = *places.entry(key(item)).or_insert_with_key(|key| {
            groups.push((key.clone(), Vec::new()));
            groups.len() - 1
        });
        groups[place].1.push(item);
    }
    groups
}
