//! The plan of a campaign, and its course.

use std::collections::HashSet;
use std::ops::{ControlFlow, Range};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crate::journal::Journal;
use crate::pool::Pool;
use crate::subject::Work;
use crate::trial::{Finished, Limits, Trial};
use crate::{Class, Ending, Error, Exhaustive, Faults, Results, Run, Subject};

/// Runs each subject once with no faults, and then under each fault model with each seed.
///
/// Each run has a new thread and a new [`Runtime`](reliab_core::Runtime), so with models that count
/// operations its result does not depend on how many run at once.
#[derive(Debug, Clone)]
#[must_use]
pub struct Campaign {
    title: String,
    subjects: Vec<Arc<Subject>>,
    faults: Vec<Faults>,
    exhaustive: Option<Exhaustive>,
    seeds: Range<u64>,
    threads: usize,
    limits: Limits,
    most_abandoned: usize,
    journal: Option<PathBuf>,
    watched: bool,
}

/// What an observer is told after each run, and 20 times a second while none finishes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Runs under faults that have finished, with those from the journal.
    pub finished: usize,
    /// Those of them that are [bad](crate::Class::is_bad).
    pub bad: usize,
    /// All the runs under faults. It is 0 until the fault-free runs have finished.
    pub planned: usize,
}

impl Progress {
    fn count(&mut self, run: &Run) {
        self.finished += 1;
        self.bad += usize::from(run.class.is_bad());
    }
}

impl Campaign {
    /// The most runs in one campaign.
    pub const MAX_RUNS: usize = 1_000_000;

    /// A campaign with the seeds 0 to 99, a thread for each core, and a minute for each run.
    pub fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            subjects: Vec::new(),
            faults: Vec::new(),
            exhaustive: None,
            seeds: 0..100,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            limits: Limits { time: Duration::from_secs(60), steps: u64::MAX },
            most_abandoned: 16,
            journal: None,
            watched: false,
        }
    }

    /// Adds a subject.
    pub fn subject(mut self, subject: Subject) -> Self {
        self.subjects.push(Arc::new(subject));
        self
    }

    /// Adds fault models.
    pub fn faults(mut self, faults: impl IntoIterator<Item = impl Into<Faults>>) -> Self {
        self.faults.extend(faults.into_iter().map(Into::into));
        self
    }

    /// Adds one [`Flip`](crate::Flip) for each step of the fault-free run and each bit position.
    /// [`Results::maps`] then shows where each subject is vulnerable.
    pub fn exhaustive(mut self, numbers: Exhaustive) -> Self {
        self.exhaustive = Some(numbers);
        self
    }

    /// Sets the seeds.
    pub fn seeds(mut self, seeds: Range<u64>) -> Self {
        self.seeds = seeds;
        self
    }

    /// Sets how many runs go on at once.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// Classes a run that takes longer as timed out, and unwinds it at its next strike point.
    ///
    /// A thread cannot be killed. If the run has not ended a second later, the campaign goes on
    /// without it, and **its thread keeps its core and its memory until it returns or the process
    /// exits**.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.limits.time = limit;
        self
    }

    /// Also times out a run that takes more steps, which does not depend on the machine's load.
    pub fn step_limit(mut self, steps: u64) -> Self {
        self.limits.steps = steps;
        self
    }

    /// Ends the campaign early when more abandoned threads than this, 16 by default, are still
    /// running. They slow the other runs, which would soon time out through no fault of their own.
    pub fn most_abandoned(mut self, threads: usize) -> Self {
        self.most_abandoned = threads;
        self
    }

    /// Appends each run to this file as it finishes, and does not repeat the runs that it holds.
    /// Delete it when the algorithm changes. A file with any run that is not in this campaign is
    /// refused and left as it is.
    pub fn journal(mut self, path: impl Into<PathBuf>) -> Self {
        self.journal = Some(path.into());
        self
    }

    /// Counts what reaches each [`Door`](crate::Door), for `reliab audit --campaign`. That costs a
    /// checksum of each value that is promoted.
    pub fn watch_doors(mut self) -> Self {
        self.watched = true;
        self
    }

    /// Runs the campaign.
    pub fn run(&self) -> Result<Results, Error> {
        self.run_observed(|_| ControlFlow::Continue(()))
    }

    /// Runs the campaign, and calls `observer` on this thread. `Break` ends it, with the results
    /// so far.
    pub fn run_observed(
        &self,
        mut observer: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Results, Error> {
        self.check()?;
        let mut journal = self.journal.as_deref().map(Journal::open).transpose()?;
        let (mut pool, mut progress) =
            (Pool::new(self.threads, self.most_abandoned), Progress::default());

        let (none, mut references) = (Faults::none()?, Vec::new());
        let fault_free: Vec<_> = (self.subjects.iter().enumerate())
            .map(|(index, subject)| Trial {
                survey: self.exhaustive.is_some(),
                ..self.trial(index, subject, none.clone(), self.seeds.start)
            })
            .collect();
        pool.run(&Vec::from_iter(&fault_free), &mut |done| {
            references.extend(done);
            Ok(observer(&progress))
        })?;
        references.sort_by_key(|done| done.run.index);

        let plan = self.plan(&references)?;
        let mut runs = vec![None; plan.len()];
        // Without all the fault-free runs, an exhaustive plan lacks some of the journal's runs.
        let plan_is_whole = self.exhaustive.is_none() || references.len() == fault_free.len();
        if let Some(journal) = journal.as_mut().filter(|_| plan_is_whole) {
            journal.restore(&plan, &mut runs)?;
        }
        progress.planned = plan.len();
        runs.iter().flatten().for_each(|run| progress.count(run));
        let resumed = progress.finished;
        let waiting: Vec<_> = plan.iter().filter(|trial| runs[trial.index].is_none()).collect();
        pool.run(&waiting, &mut |done| {
            if let Some(Finished { run, .. }) = done {
                let index = run.index;
                if let Some(journal) = &mut journal {
                    journal.append(&plan[index], &run)?;
                }
                progress.count(runs[index].insert(run));
            }
            Ok(observer(&progress))
        })?;

        let whole = references.len() == fault_free.len() && progress.finished == plan.len();
        let mut results = Results {
            title: self.title.clone(),
            ending: if whole { Ending::Complete } else { pool.ending },
            planned: plan.len(),
            resumed,
            abandoned: pool.abandoned(),
            watched: self.watched,
            injected: self.subjects.iter().any(|it| matches!(it.work, Work::Algorithm(_))),
            fault_free: references.into_iter().map(|done| done.run).collect(),
            runs: runs.into_iter().flatten().collect(),
        };
        results.annotate(&fault_free, &plan);
        Ok(results)
    }

    fn check(&self) -> Result<(), Error> {
        Error::unless(!self.subjects.is_empty(), "a campaign needs a subject")?;
        Error::unless(
            !self.faults.is_empty() || self.exhaustive.is_some(),
            "a campaign needs a fault model, or to be exhaustive",
        )?;
        Error::unless(!self.seeds.is_empty(), "a campaign needs a seed")?;
        Error::unless(self.threads > 0, "a campaign needs a thread")?;
        Error::unless(!self.limits.time.is_zero(), "the time limit must be above 0")?;
        let mut names = HashSet::new();
        for name in (self.subjects.iter().map(|subject| subject.name()))
            .chain(self.faults.iter().map(|faults| format!("the fault model {faults}")))
        {
            Error::unless(names.insert(name.clone()), format!("{name} is in the campaign twice"))?;
        }
        let cells = (self.subjects.len() * self.faults.len()) as u64;
        within_limit(cells.saturating_mul(self.seeds.end - self.seeds.start))
    }

    fn trial(&self, index: usize, subject: &Arc<Subject>, faults: Faults, seed: u64) -> Trial {
        Trial {
            index,
            subject: Arc::clone(subject),
            faults,
            seed,
            limits: self.limits,
            survey: false,
            watched: self.watched,
            usual: None,
        }
    }

    /// The seed varies slowest, so a campaign that is cut short has some runs of every kind.
    fn plan(&self, references: &[Finished]) -> Result<Vec<Trial>, Error> {
        let mut plan = Vec::new();
        let mut usual = vec![None; self.subjects.len()];
        references.iter().for_each(|done| usual[done.run.index] = Some(Arc::clone(&done.traffic)));
        let mut add = |subject: usize, faults, seed| {
            let trial = self.trial(plan.len(), &self.subjects[subject], faults, seed);
            plan.push(Trial { usual: usual[subject].clone(), ..trial });
            within_limit(plan.len() as u64)
        };
        for seed in self.seeds.clone().take_while(|_| !self.faults.is_empty()) {
            for subject in 0..self.subjects.len() {
                self.faults.iter().try_for_each(|faults| add(subject, faults.clone(), seed))?;
            }
        }
        let Some(numbers) = self.exhaustive else { return Ok(plan) };
        let seeds = if numbers == Exhaustive::Sampled { usize::MAX } else { 1 };
        for Finished { run, survey, .. } in references {
            let subject = &self.subjects[run.index];
            let refusal = |cause: &str| {
                format!("{} has no steps to go through: with no faults it {cause}", subject.name())
            };
            Error::unless(
                !matches!(run.class, Class::Crashed | Class::TimedOut),
                refusal(&format!("{} ({})", run.class, run.detail)),
            )?;
            Error::unless(
                numbers.flips(survey).next().is_some(),
                refusal("offers no data in an unreliable phase"),
            )?;
            for flip in numbers.flips(survey) {
                self.seeds
                    .clone()
                    .take(seeds)
                    .try_for_each(|seed| add(run.index, flip.into(), seed))?;
            }
        }
        Ok(plan)
    }
}

fn within_limit(runs: u64) -> Result<(), Error> {
    if runs <= Campaign::MAX_RUNS as u64 {
        return Ok(());
    }
    Err(Error::Parameter(format!(
        "the campaign has more than {} runs: use fewer seeds or a smaller problem",
        Campaign::MAX_RUNS
    )))
}
