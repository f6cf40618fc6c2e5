//! From the files of a system to the file of its solution, with no gap for a bit flip.

use std::ops::ControlFlow;
use std::path::Path;
use std::time::Instant;

use reliab::distributed::{Group, GroupOps, Written};
use reliab::linalg::Scalar;
use reliab::linalg::io::Checked;
use reliab::protect::Digest;
use reliab::solvers::{Goal, Report, Solution};

use super::attempts::{Setback, intact, persist};
use super::faults::Faults;
use super::sealed::is_intact;
use super::system::{AnySystem, CheckedSystem, Files, Summary};
use super::{Answer, Args, crash, progress, results, stop, traffic};
use crate::Failure;

/// The solver's threshold `rtol ‖b‖` may round up by this factor, if it is subnormal.
const THRESHOLD_ROUNDING: f64 = 2.0;

pub struct Job<'a> {
    args: &'a Args,
    /// What that of `args` should be, or `None` if the command no longer parses.
    digest: Option<u64>,
    /// A copy, since a flip in `args` can also switch protection off.
    is_protected: bool,
    group: &'a Group,
    matrix: &'a Path,
    /// When the first solve began. All attempts share one time limit.
    start: Option<Instant>,
}

impl<'a> Job<'a> {
    pub fn new(args: &'a Args, group: &'a Group, matrix: &'a Path) -> Self {
        let (digest, is_protected) = (Some(args.digest()), args.is_protected());
        Self { args, digest, is_protected, group, matrix, start: None }
    }

    /// Holds the arguments to a second parsing of the command, which shows a flip during either.
    pub fn confirmed(self) -> Self {
        let again = self.args.parse_again();
        let is_protected = again.as_ref().is_none_or(Args::is_protected);
        Self { digest: again.as_ref().map(Args::digest), is_protected, ..self }
    }

    /// Reads, solves and writes, and begins again whenever a flip has come between.
    pub fn run(mut self) -> Result<Answer, Failure> {
        let (args, group) = (self.args, self.group);
        group.space().agree(results::check(args, group.rank()))?;
        let mut files = Files::new(args, group, self.matrix)?;
        let mut attempts = usize::from(args.restarts);
        let columns = persist(group, args.is_protected(), || {
            attempts += 1;
            self.check_args()?;
            let columns = self.attempt(&mut files);
            self.check_args().and(columns)
        })?;
        Ok(Answer { summary: files.summary, columns: columns.unwrap_or_default(), attempts })
    }

    /// Only parsing the command again mends its arguments.
    fn check_args(&self) -> Result<(), Setback> {
        let is_protected = self.is_protected || self.args.is_protected();
        let is_sound = !is_protected || self.digest == Some(self.args.digest());
        if !is_sound {
            crash::restart();
        }
        intact(self.group, is_sound.then_some(()))
    }

    fn attempt(&mut self, files: &mut Files) -> Result<Vec<Report>, Setback> {
        let mut faults = self.group.space().agree(Faults::new(self.args, self.group))?;
        let bar = progress::Bar::new("reading", self.args.rtol(), self.group.rank() == 0);
        let system = files.load()?;
        drop(bar);
        let reports = match system {
            AnySystem::Real(system) => self.finish(system, &mut faults, &mut files.summary),
            AnySystem::Complex(system) => self.finish(system, &mut faults, &mut files.summary),
        }?;
        faults.finish(self.args, self.group).map_err(Setback::Final)?;
        Ok(reports)
    }

    fn finish<T: Scalar>(
        &mut self,
        system: CheckedSystem<T>,
        faults: &mut Faults,
        summary: &mut Summary,
    ) -> Result<Vec<Report>, Setback> {
        let out = self.args.out.as_ref().filter(|_| self.group.rank() == 0);
        let room = |path: &Path| results::check_room::<T>(path, summary.rows * system.b.len());
        self.group.space().agree(out.map_or(Ok(()), |path| room(path)))?;
        let before = self.group.traffic();
        let solutions = faults.runtime.install(|| self.solve(system, summary))?;
        summary.traffic = traffic::busiest(self.group, self.group.traffic().since(before));
        self.check_args()?;
        if let Some(path) = &self.args.out {
            self.write(path, &solutions)?;
        }
        Ok(solutions.into_iter().map(|solution| solution.report).collect())
    }

    /// Under protection, each solution is certified for the A and the b that were read.
    fn solve<T: Scalar>(
        &mut self,
        CheckedSystem { a, b, x0, near_null_space }: CheckedSystem<T>,
        summary: &Summary,
    ) -> Result<Vec<Solution<T>>, Setback> {
        let (args, group) = (self.args, self.group);
        let bar = progress::Bar::new("setting up", args.rtol(), group.rank() == 0);
        let amg = args.amg().near_null_space(near_null_space.into_iter().map(|vector| vector.data));
        let mut prepared = args.solver().amg(amg).prepare_owned(a.data);
        // With no digest under protection, there was no memory for the seal.
        let seal = if prepared.digest().is_some() { Ok(()) } else { prepared.matrix().map(drop) };
        group.space().agree(seal).map_err(|error| summary.failure(error))?;
        // A damaged system would be refused by its own checkpoint, or be saved as another.
        let is_sound = prepared.digest() == a.digest && b.iter().chain(&x0).all(is_intact);
        intact(group, is_sound.then_some(()))?;

        if args.checkpoint.is_some() {
            group.space().agree(stop::catch_signals().map_err(Failure::from))?;
        }
        let spent = self.start.get_or_insert_with(Instant::now).elapsed();
        let mut guesses = x0.iter().cycle();
        let goals = b.iter().map(|b| {
            let mut goal = Goal::new(&b.data).transpose(args.transpose).observer(|progress| {
                bar.show(progress);
                ControlFlow::Continue(())
            });
            goal = args.rtol.into_iter().fold(goal, Goal::rtol);
            goal = args.accuracy.into_iter().fold(goal, Goal::accuracy);
            if let Some(x0) = guesses.next() {
                goal = goal.guess(&x0.data);
            }
            if let Some(limit) = args.time_limit {
                goal = goal.time_limit(limit.saturating_sub(spent));
            }
            args.checkpoint().into_iter().fold(goal, Goal::checkpoint).interrupt(|| {
                bar.tick();
                stop::is_requested()
            })
        });
        let solutions = prepared.solve_each(goals.collect()).map_err(|it| summary.failure(it))?;

        let answers = |(solution, b)| is_certified(solution, a.digest, b, args);
        let is_sound = solutions.len() == b.len() && solutions.iter().zip(&b).all(answers);
        intact(group, (is_sound || !args.is_protected()).then_some(solutions))
    }

    fn write<T: Scalar>(&self, path: &Path, solutions: &[Solution<T>]) -> Result<(), Setback> {
        let columns = Vec::from_iter(solutions.iter().map(|solution| &solution.x[..]));
        let digests = Vec::from_iter(solutions.iter().filter_map(|it| Some(it.certificate?.x)));
        let write = || match self.args.is_protected() {
            true => self.group.write_sealed(path, &columns, &digests),
            false => self.group.write_columns(path, &columns).map(|()| Written::Done),
        };
        // Only the writing need be repeated to tell a flip from a full disk.
        let may_repeat =
            self.group.space().all(self.args.is_protected() && !self.args.has_stream());
        match persist(self.group, may_repeat, || Ok(write()?)).map_err(Setback::Final)? {
            Some(Written::Done) => Ok(()),
            Some(Written::Damaged) | None => Err(Setback::Damaged),
        }
    }
}

/// Whether the report is about this system and this tolerance. A `corrupted` one has no certificate.
fn is_certified<T: Scalar>(
    Solution { report, certificate, .. }: &Solution<T>,
    a: Option<Digest>,
    b: &Checked<Vec<T>>,
    args: &Args,
) -> bool {
    let is_excused = args.rtol.is_none() && report.accuracy.is_some();
    let is_small = is_excused || report.relative_residual <= THRESHOLD_ROUNDING * args.rtol();
    certificate.is_some_and(|it| (Some(it.matrix), Some(it.rhs)) == (a, b.digest))
        && (!report.converged() || is_small)
}
