//! The record of one run.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Door, Flip};

/// How a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Class {
    /// The algorithm gave an answer, and the judge accepted it.
    Correct,
    /// The algorithm said that it had failed.
    ReportedFailure,
    /// The algorithm gave an answer, and the judge refused it.
    SilentlyWrong,
    /// The algorithm, its fault model or its judge panicked, or a signal ended the program.
    Crashed,
    /// The run passed its limit of time or of steps.
    TimedOut,
}

impl Class {
    /// The classes, in the order of the reports' columns.
    pub const ALL: [Self; 5] =
        [Self::Correct, Self::ReportedFailure, Self::SilentlyWrong, Self::Crashed, Self::TimedOut];

    /// Whether it is one that a fault-tolerant algorithm must never have: any but a correct answer
    /// or a reported failure.
    pub const fn is_bad(self) -> bool {
        !matches!(self, Self::Correct | Self::ReportedFailure)
    }

    /// The name in CSV and JSON, such as `silently_wrong`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Correct => "correct",
            Self::ReportedFailure => "reported_failure",
            Self::SilentlyWrong => "silently_wrong",
            Self::Crashed => "crashed",
            Self::TimedOut => "timed_out",
        }
    }
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name().replace('_', " "))
    }
}

/// One run of one [`Subject`](crate::Subject) under one fault model and seed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Run {
    /// Its place in the campaign's plan, from 0. The fault-free runs are counted apart.
    pub index: usize,
    /// The subject's algorithm.
    pub algorithm: String,
    /// The subject's problem.
    pub problem: String,
    /// The name of the [`Faults`](crate::Faults).
    pub faults: String,
    /// The seed, which with the faults replays the run.
    pub seed: u64,
    /// How it ended.
    pub class: Class,
    /// The error that the judge measured, if it is finite.
    pub error: Option<f64>,
    /// The message of the failure or the panic, or the limit that was passed.
    pub detail: String,
    /// Faults that struck.
    pub faults_injected: u64,
    /// Times that the algorithm noticed something wrong.
    pub faults_detected: u64,
    /// Steps in unreliable phases. A phase that marks none counts as one.
    pub steps: u64,
    /// Counted floating-point operations, at both levels.
    pub flops: u64,
    /// For a correct run, its work beyond that of the correct fault-free run: 0.5 is half as much
    /// again. Work is flops, or steps for an algorithm that counts no flops.
    pub extra_work: Option<f64>,
    /// Time on the wall clock.
    pub seconds: f64,
    /// For a run that was not correct, how to repeat it, if the subject
    /// [says](crate::Subject::replay_command).
    pub replay: Option<String>,
    /// For a run that was not correct, under faults that are [logged](crate::Faults::logged), the
    /// text of its [`FaultLog`](reliab_core::fault::FaultLog).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fault_log: Option<String>,
    /// In a run of `reliab strike`, the bits that were flipped.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub hits: Vec<Hit>,
    /// In a run of `reliab strike`, the attempts before it that no flip struck.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub misses: u64,
    /// What reached each door, if the campaign [watches them](crate::Campaign::watch_doors).
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub doors: Vec<Door>,
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}

/// A bit that was flipped in another process. It displays as `SECONDS:LOCATION:BIT`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Hit {
    /// When, from the start of the program or from its first mark.
    pub seconds: f64,
    /// The name of the mapping, or the kind of register.
    pub place: String,
    /// The address of the byte, or the name of the register.
    pub location: String,
    /// Which bit of that, from the least significant.
    pub bit: usize,
}

impl Hit {
    /// The flip of an [external](crate::external) subject.
    pub fn new(seconds: f64, place: String, location: String, bit: usize) -> Self {
        Self { seconds, place, location, bit }
    }
}

impl fmt::Display for Hit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.6}:{}:{}", self.seconds, self.location, self.bit)
    }
}

impl Run {
    /// The name under which [`Results::save`](crate::Results::save) writes the fault log.
    pub fn log_file(&self) -> Option<String> {
        self.fault_log.as_ref().map(|_| format!("run-{}.faults", self.index))
    }

    /// The one fault of an exhaustive run.
    pub fn flip(&self) -> Option<Flip> {
        Flip::parse(&self.faults)
    }

    /// The faults as summaries group them: all single flips are one model.
    pub(crate) fn model(&self) -> &str {
        self.flip().map_or(&self.faults, |_| "single")
    }

    pub(crate) fn compare_work(&mut self, reference: &Self) {
        let (work, usual) = match reference.flops {
            0 => (self.steps, reference.steps),
            flops => (self.flops, flops),
        };
        let comparable = usual > 0 && [self.class, reference.class] == [Class::Correct; 2];
        self.extra_work = comparable.then(|| work as f64 / usual as f64 - 1.0);
    }
}

/// "algorithm on problem", or as much of it as there is.
pub(crate) fn subject_name(algorithm: &str, problem: &str) -> String {
    match problem {
        "" => algorithm.to_owned(),
        _ => format!("{algorithm} on {problem}"),
    }
}
