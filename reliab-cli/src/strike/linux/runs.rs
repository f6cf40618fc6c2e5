//! The fault-free runs, and the attempts at each struck run.

use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use reliab::campaign::external::{Outcome, Request};
use reliab::campaign::{Class, Hit};

use super::injection::Injection;
use super::process::{self, Execution, Injector, Limits};
use super::program::{self, Program};
use super::{Args, Target};
use crate::output;
use crate::strike::schedule::Lengths;

/// Two fault-free runs show whether the output varies. More are made, for their lengths, while they
/// have taken less than [`MEASURING`].
const FAULT_FREE_RUNS: std::ops::RangeInclusive<usize> = 2..=12;
const MEASURING: Duration = Duration::from_secs(1);
/// For a judge, and for a run before any has been measured.
const FIRST_LIMITS: Limits = Limits { time: Duration::from_secs(60), bytes: 1 << 30 };
/// A struck run may take this many times the fault-free run's time and output, and [`SLACK`] more:
/// enough for a recovery, or for a busy machine.
const OVERRUN: u32 = 10;
const SLACK: Limits = Limits { time: Duration::from_secs(2), bytes: 64 << 20 };
/// A flip is late after this share of a run, and this time, which an idle machine needs to wake.
const LATE_SHARE: f64 = 0.02;
const LATE_TIME: Duration = Duration::from_micros(500);
/// A machine that is late this many times over is always late, and its flip is taken as it comes.
const MOST_RESTARTS: usize = 3;

pub struct Runs {
    args: Args,
    program: Program,
    lengths: Mutex<Lengths>,
    /// Of the first run, if there is no judge.
    right_output: OnceLock<Vec<u8>>,
    limits: OnceLock<Limits>,
}

/// An execution, judged.
struct Attempt {
    class: Class,
    detail: String,
    execution: Execution,
}

impl Runs {
    pub fn new(args: Args, program: Program) -> Self {
        Self {
            args,
            program,
            lengths: Mutex::default(),
            right_output: OnceLock::new(),
            limits: OnceLock::new(),
        }
    }

    pub fn make(&self, request: &Request<'_>) -> Result<Outcome, String> {
        let outcome = match request.seed {
            None => self.fault_free(request.cancelled),
            Some(seed) => self.struck(seed, request.cancelled),
        };
        outcome.map_err(|error| format!("{}: {error}", self.program.name))
    }

    fn fault_free(&self, cancelled: &AtomicBool) -> io::Result<Outcome> {
        let (began, mut time, mut bytes, mut children) = (Instant::now(), Duration::ZERO, 0, false);
        for run in 1..=*FAULT_FREE_RUNS.end() {
            let attempt = self.attempt(cancelled, &mut |_| Ok(Duration::MAX))?;
            self.expect_correct(&attempt)?;
            let Execution { history, output, errors, .. } = &attempt.execution;
            if self.args.marked && history.marks.is_empty() {
                return Err(io::Error::other("--marked needs a program that raises SIGWINCH"));
            }
            time = time.max(attempt.execution.time);
            bytes = bytes.max(output.metadata()?.len() + errors.metadata()?.len());
            children |= history.had_children;
            if run >= *FAULT_FREE_RUNS.start() && began.elapsed() > MEASURING {
                break;
            }
        }
        let median = self.lengths().median();
        if self.args.window.is_some_and(|window| window.misses(median)) {
            return Err(io::Error::other(format!(
                "--window has no part of a run, which lasts {median:.3?}"
            )));
        }
        if children && !self.args.children {
            output::note("note: the program starts other processes, which only --children strikes");
        }
        if self.right_output.get().is_some_and(Vec::is_empty) {
            output::note(
                "note: the program prints nothing, so only a --judge can find a wrong answer",
            );
        }
        self.limits.get_or_init(|| Limits {
            time: self.args.time_limit.unwrap_or(OVERRUN * time + SLACK.time),
            bytes: u64::from(OVERRUN) * bytes + SLACK.bytes,
        });
        Ok(Outcome {
            class: Class::Correct,
            detail: String::new(),
            time: median,
            hits: Vec::new(),
            misses: 0,
        })
    }

    fn struck(&self, seed: u64, cancelled: &AtomicBool) -> io::Result<Outcome> {
        let args = &self.args;
        for misses in 0..args.attempts {
            let lengths = self.lengths().clone();
            let injection = || {
                let mut random = ChaCha8Rng::seed_from_u64(seed);
                random.set_stream(misses);
                Injection::new(args, &lengths, random)
            };
            let (attempt, hits) = self.on_time(&injection, cancelled)?;
            if hits.is_empty() {
                // One slow run says more of the machine than of the program.
                if attempt.class != Class::TimedOut {
                    self.expect_correct(&attempt)?;
                }
                continue;
            }
            let Attempt { class, detail, execution } = attempt;
            if !args.replay.is_empty() {
                for file in [&execution.output, &execution.errors] {
                    output::note(&String::from_utf8_lossy(&process::contents(file)?));
                }
            }
            return Ok(Outcome { class, detail, time: execution.time, hits, misses });
        }
        let cause = match args.target {
            _ if !args.replay.is_empty() => "what --replay names was not there at its moment",
            Target::Registers => "it had ended, or all its threads were asleep",
            Target::Memory if args.only.is_empty() => "it had ended",
            Target::Memory => "it had ended, or had no resident memory that --only names",
        };
        Err(io::Error::other(format!(
            "no flip struck in {} attempts: {cause}. --attempts allows more",
            args.attempts
        )))
    }

    /// On a busy machine the tracer may wake late, which would spare the start of every run. Such an
    /// attempt is begun again, with the same moments.
    fn on_time<'a>(
        &self,
        planned: &dyn Fn() -> Injection<'a>,
        cancelled: &AtomicBool,
    ) -> io::Result<(Attempt, Vec<Hit>)> {
        let tolerance = self.lengths().median().mul_f64(LATE_SHARE).max(LATE_TIME);
        let mut restarts = 0;
        loop {
            let mut injection = planned();
            if restarts < MOST_RESTARTS {
                injection.tolerance = tolerance;
            }
            let attempt = self.attempt(cancelled, &mut |family| injection.advance(family));
            if !injection.late {
                return Ok((attempt?, injection.hits));
            }
            restarts += 1;
        }
    }

    /// If the program can go wrong by itself, nothing can be blamed on a flip.
    fn expect_correct(&self, attempt: &Attempt) -> io::Result<()> {
        let detail = &attempt.detail;
        Err(io::Error::other(match attempt.class {
            Class::Correct => return Ok(()),
            Class::SilentlyWrong if self.args.judge.is_none() => {
                "its output varies even with no faults, so it needs a --judge".into()
            }
            Class::SilentlyWrong => format!("even with no faults, {detail}"),
            Class::TimedOut => {
                format!("even with no faults, {detail}. --time-limit allows more time")
            }
            _ => format!("it fails even with no faults ({detail})"),
        }))
    }

    fn attempt(&self, cancelled: &AtomicBool, injector: &mut Injector<'_>) -> io::Result<Attempt> {
        let folder = self.program.folder()?;
        let first =
            Limits { time: self.args.time_limit.unwrap_or(FIRST_LIMITS.time), ..FIRST_LIMITS };
        let limits = *self.limits.get().unwrap_or(&first);
        let execution =
            process::execute(self.program.command(folder.path())?, limits, cancelled, injector)?;
        if let Some((class, detail)) = execution.failure() {
            return Ok(Attempt { class, detail, execution });
        }
        let objection = match &self.args.judge {
            Some(judge) => {
                let command = program::judge_command(judge, folder.path(), &execution.output)?;
                let limits = Limits { time: limits.time.max(FIRST_LIMITS.time), ..FIRST_LIMITS };
                let verdict =
                    process::execute(command, limits, cancelled, &mut |_| Ok(Duration::MAX))?;
                verdict.failure().map(|(_, cause)| format!("the judge refused its answer: {cause}"))
            }
            None => {
                let output = process::contents(&execution.output)?;
                let differs = *self.right_output.get_or_init(|| output.clone()) != output;
                differs.then(|| "its output differs from the fault-free run's".into())
            }
        };
        if objection.is_none() {
            let length = match execution.history.marks[..] {
                [from, to] if self.args.marked => to - from,
                [from] if self.args.marked => execution.time.saturating_sub(from),
                _ => execution.time,
            };
            self.lengths().add(length);
        }
        let class = if objection.is_none() { Class::Correct } else { Class::SilentlyWrong };
        Ok(Attempt { class, detail: objection.unwrap_or_default(), execution })
    }

    fn lengths(&self) -> MutexGuard<'_, Lengths> {
        self.lengths.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
