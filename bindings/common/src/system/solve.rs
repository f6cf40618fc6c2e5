//! Solving, until the certificate names the caller's own A and b.

use std::cell::{Cell, RefCell};
use std::ops::{ControlFlow, Range};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use reliab_core::protect::{Digest, persist};
use reliab_core::{Protected, Vector};
use reliab_linalg::{Complex, Scalar};
use reliab_solvers::{
    Certificate, Checkpoint, Goal, Progress, Report, Solution, Status, Transpose,
};

use super::{Operators, System};
use crate::answer::{condemn, count_repairs, prepend};
use crate::failure::Latch;
use crate::{Answer, Error, Failure, Origin, RightHandSides};

/// What is asked for each right-hand side, as in a [`Goal`].
pub struct Request<'a, T> {
    /// The first guesses, which lie end to end.
    pub guesses: Option<&'a [T]>,
    /// As [`Goal::transpose`].
    pub transpose: Transpose,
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
    pub call: Option<&'a mut dyn FnMut(&Progress, &[T]) -> Result<ControlFlow<()>, Failure>>,
    /// Called as often as [`Goal::interrupt`] is.
    pub poll: Option<&'a mut dyn FnMut() -> Result<(), Failure>>,
}

thread_local! {
    static IS_SOLVING: Cell<bool> = const { Cell::new(false) };
}

/// Puts back what [`IS_SOLVING`] was.
struct Solving(bool);

impl Drop for Solving {
    fn drop(&mut self) {
        IS_SOLVING.set(self.0);
    }
}

/// What the attempts of one call share.
struct Call<'a, 'b, T: Scalar> {
    b: RightHandSides<'b, T>,
    request: Request<'a, T>,
    monitor: RefCell<Monitor<'a, T>>,
    /// When it began, if it has a time limit.
    started: Option<Instant>,
}

impl<T: Scalar> System<T> {
    /// Copies `count` right-hand sides. Processes that share the system call this together.
    pub fn take_right_hand_sides<'a>(
        &mut self,
        count: usize,
        b: &'a mut (dyn Origin<Vector<T>> + Send),
    ) -> Result<RightHandSides<'a, T>, Error> {
        let b = RightHandSides::new(b, count, self.options.is_protected(), &mut self.repairs);
        self.space.agree(b)
    }

    /// Solves on this thread, which also runs all the callbacks.
    #[inline(never)] // so that both bindings share the instances below
    pub fn solve<'a>(
        &mut self,
        b: RightHandSides<'_, T>,
        request: Request<'a, T>,
        monitor: Monitor<'a, T>,
    ) -> Result<Vec<Answer<T>>, Error> {
        let started = request.time_limit.map(|_| Instant::now());
        let call = Call { b, request, monitor: RefCell::new(monitor), started };
        // A runtime also hides the phase and the limits of a solve whose callback this one is.
        let solving = Solving(IS_SOLVING.replace(true));
        let answers = if self.faults.is_some() || solving.0 {
            let mut runtime = self.runtime.take().unwrap_or_else(|| self.new_runtime());
            let answers = runtime.install(|| self.answer_all(call));
            self.runtime = Some(runtime);
            answers
        } else {
            self.answer_all(call)
        };
        self.has_solved = true;
        self.space.agree(self.latch.take())?;
        let mut answers = answers?;
        if let Some(first) = answers.first_mut() {
            count_repairs(&mut first.report, std::mem::take(&mut self.repairs));
        }
        Ok(answers)
    }

    fn answer_all(&mut self, mut call: Call<'_, '_, T>) -> Result<Vec<Answer<T>>, Error> {
        self.apply_options()?;
        let solutions = persist(|| {
            let solutions = self.attempt(&call, 0..call.b.count, None);
            // A flip that the solver took for part of b may have made it refuse b.
            let is_spoilt = solutions.is_err() && self.space.any(call.b.mend().unwrap_or(false));
            self.repairs += u64::from(is_spoilt);
            (!is_spoilt).then_some(solutions).into()
        })??;
        let answers = solutions.into_iter().enumerate();
        answers.map(|(column, first)| self.answer(&mut call, column, first)).collect()
    }

    /// Seals the x of one right-hand side, and solves again from it while a digest does not fit.
    fn answer(
        &mut self,
        call: &mut Call<'_, '_, T>,
        column: usize,
        first: Solution<T>,
    ) -> Result<Answer<T>, Error> {
        let mut answer = self.seal(first)?;
        let mut is_first = true;
        let mut attempt = || {
            if !std::mem::take(&mut is_first) {
                let mut next = self.attempt(call, column..column + 1, Some(&answer))?.remove(0);
                prepend(answer.report.clone(), &mut next.report);
                answer = self.seal(next)?;
            }
            // `FtGmres` cannot mend its copy of the matrix, but that can be made again.
            let lost_copy = answer.report.status == Status::Corrupted && self.copy().is_some();
            let fits = |certificate| self.is_about(certificate, call.b.digest(column), &answer);
            if !lost_copy && self.space.all(answer.certificate.is_none_or(fits)) {
                return Ok(Some(true));
            }
            let intact = self.space.all(call.b.mend().is_ok());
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

    fn is_about(&self, certificate: Certificate, b: Option<Digest>, answer: &Answer<T>) -> bool {
        // A callback has no digest to compare.
        let matrix = self.matrix.as_ref().and_then(|matrix| self.copy().or(matrix.digest));
        matrix.is_none_or(|matrix| matrix == certificate.matrix)
            && b == Some(certificate.rhs)
            && answer.x.sealed_digest() == Some(certificate.x)
    }

    /// The digest of the copy of the matrix that a preconditioner of the caller's needs.
    fn copy(&self) -> Option<Digest> {
        self.operators.as_ref()?.copy
    }

    /// Solves for some of the right-hand sides, or goes on from an `earlier` answer for one.
    fn attempt(
        &mut self,
        call: &Call<'_, '_, T>,
        columns: Range<usize>,
        earlier: Option<&Answer<T>>,
    ) -> Result<Vec<Solution<T>>, Error> {
        if self.matrix.as_ref().is_some_and(|matrix| !matrix.is_the_callers()) {
            return Err(Error::Corrupted);
        }
        if let (Some(operators), Some(matrix)) = (&mut self.operators, &mut self.matrix) {
            operators.copy_from(matrix, &self.latch, &mut self.repairs)?;
        }
        let finite = |x: &&[T]| self.space.all(x.iter().all(|entry| entry.is_finite()));
        let guess = earlier.map(|earlier| &**earlier.x.unchecked()).filter(finite);
        let ((count, vectors), rows) = (&self.null_space, self.rows);
        let null_space = Vec::from_iter((0..*count).map(|index| &vectors[index * rows..][..rows]));
        let goals = Vec::from_iter(columns.map(|column| {
            let Request {
                guesses, transpose, tolerances: (rtol, atol), accuracy, checkpoint, ..
            } = &call.request;
            let mut goal = Goal::new(call.b.column(column)).transpose(*transpose);
            goal = goal.protect(self.options.is_protected()).null_space(&null_space);
            goal = rtol.iter().copied().fold(goal, Goal::rtol);
            goal = atol.iter().copied().fold(goal, Goal::atol);
            goal = accuracy.iter().copied().fold(goal, Goal::accuracy);
            if earlier.is_none() {
                goal =
                    guesses.iter().fold(goal, |goal, x0| goal.guess(&x0[column * rows..][..rows]));
                goal = checkpoint.clone().into_iter().fold(goal, Goal::checkpoint);
            }
            goal = guess.into_iter().fold(goal, Goal::guess);
            call.watch(
                goal,
                &self.latch,
                self.operators.is_some(),
                earlier.map(|earlier| &earlier.report),
            )
        }));
        let limited = |goal| call.time_left().into_iter().fold(goal, Goal::time_limit);
        let Some(operators) = self.operators.as_deref_mut() else {
            let matrix = self.matrix.as_mut().expect("a system has a matrix or a callback");
            return Ok(matrix.prepared.solve_each(goals.into_iter().map(limited).collect())?);
        };
        let solver = self.space.agree(self.options.for_operators())?;
        if call.request.checkpoint.is_some() {
            return Err(Error::parameter(
                "a checkpoint needs the entries of the matrix, and no preconditioner of the caller's",
            ));
        }
        let Operators { workspace, a, m, .. } = operators;
        goals.into_iter().map(|goal| Ok(solver.solve_in(workspace, a, m, limited(goal))?)).collect()
    }
}

impl<T: Scalar> Call<'_, '_, T> {
    fn time_left(&self) -> Option<Duration> {
        Some(self.request.time_limit?.saturating_sub(self.started?.elapsed()))
    }

    /// Has `goal` tell the monitor of its iterations, counted on from those of an `earlier` report.
    /// If the system `has_callbacks`, the failure of one ends it too.
    fn watch<'g>(
        &'g self,
        mut goal: Goal<'g, T>,
        latch: &'g Latch,
        has_callbacks: bool,
        earlier: Option<&'g Report>,
    ) -> Goal<'g, T> {
        let monitor = &self.monitor;
        let observer = move |progress: &Progress, x: &[T]| {
            let mut progress = *progress;
            if let Some(earlier) = earlier {
                progress.outer_iterations += earlier.outer_iterations;
                progress.inner_iterations += earlier.inner_iterations;
                progress.faults_injected += earlier.tally.faults_injected;
            }
            let mut monitor = monitor.borrow_mut();
            let go_on = Ok(ControlFlow::Continue(()));
            let flow = latch.call(|| monitor.call.as_mut().map_or(go_on, |it| it(&progress, x)));
            flow.unwrap_or(ControlFlow::Break(()))
        };
        let Monitor { shows_x, call, poll } = &*monitor.borrow();
        if *shows_x {
            goal = goal.observer_with_x(observer);
        } else if call.is_some() || has_callbacks {
            goal = goal.observer(move |progress| observer(progress, &[]));
        }
        if poll.is_some() {
            let poll = || monitor.borrow_mut().poll.as_mut().map_or(Ok(()), |poll| poll());
            goal = goal.interrupt(move || latch.call(poll).is_none());
        }
        goal
    }
}

type Solve<T> = for<'a> fn(
    &mut System<T>,
    RightHandSides<'_, T>,
    Request<'a, T>,
    Monitor<'a, T>,
) -> Result<Vec<Answer<T>>, Error>;

/// The scalars that both bindings have are compiled here, and not again in each.
#[used]
static INSTANCES: (Solve<f64>, Solve<Complex<f64>>) = (System::solve, System::solve);
