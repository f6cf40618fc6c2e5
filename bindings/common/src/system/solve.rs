//! Solving, until the certificate names the caller's own A and b.

use std::cell::RefCell;
use std::ops::{ControlFlow, Range};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use reliab_core::protect::{Digest, persist};
use reliab_core::{Protected, Vector};
use reliab_linalg::{Complex, Operator, Scalar};
use reliab_solvers::{Certificate, Checkpoint, Goal, Progress, Report, Solution, Status};

use super::System;
use crate::answer::{condemn, count_repairs, prepend};
use crate::operand::Operand;
use crate::origin::take;
use crate::{Answer, Error, Failure, Origin};

/// A verified copy of some right-hand sides, which lie end to end.
pub struct RightHandSides<T: Scalar> {
    values: Protected<Vector<T>>,
    count: usize,
}

/// What is asked for each right-hand side, as in a [`Goal`].
pub struct Request<'a, T> {
    /// The first guesses, which lie end to end.
    pub guesses: Option<&'a [T]>,
    /// The relative and the absolute one, where the caller names them.
    pub tolerances: (Option<f64>, Option<f64>),
    /// As [`Goal::accuracy`].
    pub accuracy: Option<f64>,
    /// For all the right-hand sides together.
    pub time_limit: Option<Duration>,
    /// One file serves all the right-hand sides.
    pub checkpoint: Option<Checkpoint>,
}

/// The checkpoint at `path` that is saved every so many `seconds`.
pub fn checkpoint(path: PathBuf, seconds: f64) -> Result<Checkpoint, Error> {
    let interval = Duration::try_from_secs_f64(seconds)
        .map_err(|_| Error::parameter("a checkpoint's interval must be from 0 to 1e19 seconds"))?;
    Ok(Checkpoint::new(path).every(interval))
}

/// The callbacks that watch a solve. A failure of either ends it.
#[allow(clippy::type_complexity)]
pub struct Monitor<'a, T> {
    /// Whether `call` is given the iterate, and not an empty slice.
    pub shows_x: bool,
    /// Called after each outer iteration, and may stop the solve.
    pub call: &'a mut dyn FnMut(&Progress, &[T]) -> Result<ControlFlow<()>, Failure>,
    /// Called as often as [`Goal::interrupt`] is.
    pub poll: Option<&'a mut dyn FnMut() -> Result<(), Failure>>,
}

/// What the attempts of one call share.
struct Call<'a, T: Scalar> {
    b: RightHandSides<T>,
    request: Request<'a, T>,
    monitor: RefCell<Monitor<'a, T>>,
    started: Instant,
}

impl<T: Scalar> System<T> {
    /// Copies `count` right-hand sides. Processes that share the system call this together.
    pub fn take_right_hand_sides(
        &mut self,
        count: usize,
        b: &mut dyn Origin<Vector<T>>,
    ) -> Result<RightHandSides<T>, Error> {
        let protect = self.options.is_protected();
        let values = take(b, protect, &mut self.repairs, |values| {
            let values = Protected::sealed_if(protect, values)?;
            let digest = values.sealed_digest();
            Ok((values, digest))
        });
        Ok(RightHandSides { values: self.space.agree(values)?, count })
    }

    /// Solves on this thread, which also runs all the callbacks.
    #[inline(never)] // so that both bindings share the instances below
    pub fn solve<'a>(
        &mut self,
        b: RightHandSides<T>,
        request: Request<'a, T>,
        monitor: Monitor<'a, T>,
    ) -> Result<Vec<Answer<T>>, Error> {
        let call = Call { b, request, monitor: RefCell::new(monitor), started: Instant::now() };
        // Even with no faults a runtime is installed: it hides the phase and the limits of a solve
        // whose callback this one is.
        let mut runtime = self.runtime.take().unwrap_or_else(|| self.new_runtime());
        let answers = runtime.install(|| self.answer_all(call));
        self.runtime = Some(runtime);
        self.space.agree(self.latch.take())?;
        let mut answers = answers?;
        if let Some(first) = answers.first_mut() {
            count_repairs(&mut first.report, std::mem::take(&mut self.repairs));
        }
        Ok(answers)
    }

    fn answer_all(&mut self, mut call: Call<'_, T>) -> Result<Vec<Answer<T>>, Error> {
        self.apply_options()?;
        let solutions = persist(|| {
            let solutions = self.attempt(&call, 0..call.b.count, None);
            // A flip that the solver took for part of b may have made it refuse b.
            let is_spoilt = solutions.is_err() && self.space.any(call.b.values.mend() == Ok(true));
            self.repairs += u64::from(is_spoilt);
            (!is_spoilt).then_some(solutions).into()
        })??;
        let intact = call.b.values.mend().is_ok();
        let answers = solutions.into_iter().enumerate();
        answers.map(|(column, first)| self.answer(&mut call, intact, column, first)).collect()
    }

    /// Seals the x of one right-hand side, and solves again from it while a digest does not fit.
    fn answer(
        &mut self,
        call: &mut Call<'_, T>,
        mut intact: bool,
        column: usize,
        first: Solution<T>,
    ) -> Result<Answer<T>, Error> {
        let mut answer = self.seal(first)?;
        let mut is_first = true;
        let mut attempt = || {
            if !std::mem::take(&mut is_first) {
                let mut next = self.attempt(call, column..column + 1, Some(&answer))?.remove(0);
                prepend(answer.report.clone(), &mut next.report);
                intact = call.b.values.mend().is_ok();
                answer = self.seal(next)?;
            }
            // `FtGmres` cannot mend its copy of the matrix, but that can be made again.
            let lost_copy = answer.report.status == Status::Corrupted && self.copy.is_some();
            let b = self.column(call.b.values.unchecked(), column);
            let fits = |certificate| intact && self.is_about(certificate, b, &answer);
            if !lost_copy && self.space.all(answer.certificate.is_none_or(fits)) {
                return Ok(Some(true));
            }
            intact = self.space.all(call.b.values.mend().is_ok());
            Ok::<_, Error>((!intact || answer.report.status == Status::Stopped).then_some(false))
        };
        let is_certified = persist(|| attempt().transpose().into()).unwrap_or(Ok(false))?;
        if !is_certified {
            condemn(&mut answer.report);
        }
        Ok(answer)
    }

    fn seal(&self, solution: Solution<T>) -> Result<Answer<T>, Error> {
        let Solution { x, mut report, certificate, .. } = solution;
        // The solver's caller is this crate, which mends its own copy of b.
        report.warnings.retain(|warning| !warning.starts_with("the caller's b "));
        let x = Protected::sealed_if(self.options.is_protected(), x).map_err(Error::from);
        Ok(Answer { x: self.space.agree(x)?, certificate, report })
    }

    fn is_about(&self, certificate: Certificate, b: &[T], answer: &Answer<T>) -> bool {
        // A callback has no digest to compare.
        let matrix = self.matrix.as_ref().and_then(|matrix| self.copy.or(matrix.digest));
        matrix.is_none_or(|matrix| matrix == certificate.matrix)
            && Digest::of(b) == certificate.rhs
            && answer.x.sealed_digest() == Some(certificate.x)
    }

    fn column<'v>(&self, vectors: &'v [T], index: usize) -> &'v [T] {
        &vectors[index * self.rows..][..self.rows]
    }

    /// Solves for some of the right-hand sides, or goes on from an `earlier` answer for one.
    fn attempt(
        &mut self,
        call: &Call<'_, T>,
        columns: Range<usize>,
        earlier: Option<&Answer<T>>,
    ) -> Result<Vec<Solution<T>>, Error> {
        if self.matrix.as_ref().is_some_and(|matrix| !matrix.is_the_callers()) {
            return Err(Error::Corrupted);
        }
        let automatic = self.matrix.is_some() && Operand::is_identity(self.m.get());
        if !automatic {
            self.copy_matrix()?;
        }
        let finite = |x: &&[T]| self.space.all(x.iter().all(|entry| entry.is_finite()));
        let guess = earlier.map(|earlier| &**earlier.x.unchecked()).filter(finite);
        let (count, vectors) = &self.null_space;
        let null_space = Vec::from_iter((0..*count).map(|index| self.column(vectors, index)));
        let goals = Vec::from_iter(columns.map(|column| {
            let Request { guesses, tolerances: (rtol, atol), accuracy, checkpoint, .. } =
                &call.request;
            let mut goal = Goal::new(self.column(call.b.values.unchecked(), column));
            goal = goal.protect(self.options.is_protected()).null_space(&null_space);
            goal = rtol.iter().copied().fold(goal, Goal::rtol);
            goal = atol.iter().copied().fold(goal, Goal::atol);
            goal = accuracy.iter().copied().fold(goal, Goal::accuracy);
            if earlier.is_none() {
                goal = guesses.iter().fold(goal, |goal, x0| goal.guess(self.column(x0, column)));
                goal = checkpoint.clone().into_iter().fold(goal, Goal::checkpoint);
            }
            goal = guess.into_iter().fold(goal, Goal::guess);
            self.watch(goal, call, earlier.map(|earlier| &earlier.report))
        }));
        let limited = |goal| call.time_left().into_iter().fold(goal, Goal::time_limit);
        if let Some(matrix) = self.matrix.as_mut().filter(|_| automatic) {
            return Ok(matrix.prepared.solve_each(goals.into_iter().map(limited).collect())?);
        }
        let solver = self.space.agree(self.options.for_operators())?;
        if call.request.checkpoint.is_some() {
            return Err(Error::parameter(
                "a checkpoint needs the entries of the matrix, and no preconditioner of the caller's",
            ));
        }
        let (workspace, a, m) = (&mut self.workspace, &mut self.a, &mut self.m);
        goals.into_iter().map(|goal| Ok(solver.solve_in(workspace, a, m, limited(goal))?)).collect()
    }

    /// Has `goal` tell the monitor of its iterations, counted on from those of an `earlier` report.
    fn watch<'g>(
        &self,
        goal: Goal<'g, T>,
        call: &'g Call<'_, T>,
        earlier: Option<&'g Report>,
    ) -> Goal<'g, T> {
        let (latch, monitor) = (Arc::clone(&self.latch), &call.monitor);
        let observer = move |progress: &Progress, x: &[T]| {
            let mut progress = *progress;
            if let Some(earlier) = earlier {
                progress.outer_iterations += earlier.outer_iterations;
                progress.inner_iterations += earlier.inner_iterations;
                progress.faults_injected += earlier.tally.faults_injected;
            }
            let flow = latch.call(|| (monitor.borrow_mut().call)(&progress, x));
            flow.unwrap_or(ControlFlow::Break(()))
        };
        let goal = match monitor.borrow().shows_x {
            true => goal.observer_with_x(observer),
            false => goal.observer(move |progress| observer(progress, &[])),
        };
        if monitor.borrow().poll.is_none() {
            return goal;
        }
        let latch = Arc::clone(&self.latch);
        let poll = || monitor.borrow_mut().poll.as_mut().map_or(Ok(()), |poll| poll());
        goal.interrupt(move || latch.call(poll).is_none())
    }
}

impl<T: Scalar> Call<'_, T> {
    fn time_left(&self) -> Option<Duration> {
        self.request.time_limit.map(|limit| limit.saturating_sub(self.started.elapsed()))
    }
}

type Solve<T> = for<'a> fn(
    &mut System<T>,
    RightHandSides<T>,
    Request<'a, T>,
    Monitor<'a, T>,
) -> Result<Vec<Answer<T>>, Error>;

/// The scalars that both bindings have are compiled here, and not again in each.
#[used]
static INSTANCES: (Solve<f64>, Solve<Complex<f64>>) = (System::solve, System::solve);
